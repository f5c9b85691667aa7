/** Which part of the world a canvas shows. */
import { cornersOf, fromWorld, type Point, toWorld } from "../geometry";

/** The width of the whole world at zoom 0. */
const WORLD_PX = 512;
export const CLOSEST_ZOOM = 22;

export interface Padding {
  top: number;
  right: number;
  bottom: number;
  left: number;
}

export class View {
  /** The width of the whole world in pixels. */
  readonly scale: number;
  /** The world's x at the left edge, and its y at the top. */
  readonly left: number;
  readonly top: number;

  constructor(
    readonly centre: Point,
    readonly zoom: number,
    readonly width: number,
    readonly height: number,
  ) {
    const [x, y] = toWorld(centre);
    this.scale = WORLD_PX * 2 ** zoom;
    this.left = x - width / 2 / this.scale;
    this.top = y - height / 2 / this.scale;
  }

  /** Return the view of this size that shows some points as large as it can, inside the padding. */
  static around(points: Point[], width: number, height: number, padding: Padding, maxZoom: number): View {
    const [[left, bottom], [right, top]] = cornersOf(points).map(toWorld);
    const across = Math.max(1, width - padding.left - padding.right) / (right - left);
    const down = Math.max(1, height - padding.top - padding.bottom) / (bottom - top);
    const zoom = Math.min(Math.log2(Math.min(across, down) / WORLD_PX), maxZoom, CLOSEST_ZOOM);
    const scale = WORLD_PX * 2 ** zoom;
    const x = (left + right + (padding.right - padding.left) / scale) / 2;
    const y = (top + bottom + (padding.bottom - padding.top) / scale) / 2;
    return new View(fromWorld([x, y]), zoom, width, height);
  }

  /** Return the zoom at which a distance in the world is so many pixels long. */
  static zoomFor(distance: number, px: number): number {
    return Math.log2(px / (distance * WORLD_PX));
  }

  /** Return where a point is on the screen. */
  project(point: Point): Point {
    const [x, y] = toWorld(point);
    return [(x - this.left) * this.scale, (y - this.top) * this.scale];
  }

  /** Return whether a point on the screen is in view, or within a margin of it. */
  holds(x: number, y: number, margin = 0): boolean {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }
}
