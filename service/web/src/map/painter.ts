/** Paints a network and a scene on a canvas, for the screen or for paper. */
import type { Drawing, Point } from "../drawing";
import { toWorld } from "../geometry";
import type { Group, Scene } from "../scene";
import { DETAIL_FROM_PX, type Kind, linesUnder, lookOf } from "./network";
import { Pieces } from "./pieces";
import { Raster } from "./raster";
import { dotSign, paintSign, SIGNS, type Sign } from "./symbols";
import type { View } from "./view";

/** A group with more pieces than this in view goes straight into pixels. */
const MOST_STROKED = 3000;
/** A canvas takes time that grows faster than a path does, so paths are kept short. */
const PIECES_PER_PATH = 100;
/** A colouring has its full widths once the average link is this long on the screen. */
const FULL_WIDTH_FROM_PX = 14;
const THINNEST_SHARE = 0.3;
const THINNEST_PX = 0.7;
const CASING_PX = 3;
const SPRITE_MARGIN = 1.15;

/** A scene, with what can be worked out once for all views of it. */
export interface Subject {
  drawing: Drawing;
  scene: Scene;
  under: Group[];
  image?: HTMLImageElement;
}

/** Return a scene made ready to be painted. */
export async function subjectOf(drawing: Drawing, scene: Scene): Promise<Subject> {
  const under = scene.hidesNetwork ? [] : linesUnder(drawing, scene.groups ?? []);
  if (!scene.image) return { drawing, scene, under };
  const image = new Image();
  image.src = scene.image.dataUrl;
  await image.decode();
  return { drawing, scene, under, image };
}

/** Return the pattern of a group's dashes, for lines of this width. */
export function dashesOf({ isDashed, isDotted }: Group, width: number): number[] {
  if (isDotted) return [0.1, 1.8 * width];
  return isDashed ? [1.8 * width + 3, 0.7 * width + 2] : [];
}

const pieces = new Pieces();
const raster = new Raster();

export class Painter {
  /** How long the average link is on the screen. */
  private readonly linkPx: number;

  constructor(
    private readonly pen: CanvasRenderingContext2D,
    private readonly view: View,
    /** How many of the canvas's pixels make one of the view's. */
    private readonly ratio: number,
    private readonly subject: Subject,
  ) {
    this.linkPx = subject.drawing.links.meanSpan * view.scale;
  }

  /** Paint everything but the pins, over whatever the canvas holds. */
  paint(overlay: Group[] = []): void {
    const { drawing, scene, under } = this.subject;
    const groups = scene.groups ?? [];
    this.pen.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    this.image();
    for (const group of groups) this.areas(group);
    for (const group of [...under, ...groups]) this.lines(group);
    raster.flush(this.pen);
    if (!scene.hidesNetwork) for (const kind of lookOf(drawing).painted) this.symbols(kind);
    for (const group of groups) this.dots(group);
    raster.flush(this.pen);
    for (const group of overlay) {
      this.areas(group);
      this.lines(group);
      this.dots(group);
    }
  }

  private sizeOf({ size, isBand }: Group): number {
    if (!isBand) return size;
    return Math.max(
      THINNEST_PX,
      size * Math.min(1, Math.max(THINNEST_SHARE, Math.sqrt(this.linkPx / FULL_WIDTH_FROM_PX))),
    );
  }

  private image(): void {
    const { pen, view } = this;
    const { image, scene } = this.subject;
    if (!image || !scene.image) return;
    const [west, south, east, north] = scene.image.bounds;
    const [left, top] = view.project([west, north]);
    const [right, bottom] = view.project([east, south]);
    pen.save();
    pen.globalAlpha = 0.55;
    pen.imageSmoothingEnabled = false;
    pen.drawImage(image, left, top, right - left, bottom - top);
    pen.restore();
  }

  private areas(group: Group): void {
    const { pen, view } = this;
    for (const rings of group.areas ?? []) {
      pen.beginPath();
      for (const ring of rings) {
        for (const [at, point] of ring.entries()) pen[at ? "lineTo" : "moveTo"](...view.project(point));
        pen.closePath();
      }
      pen.fillStyle = group.colour;
      pen.globalAlpha = 0.18;
      pen.fill("evenodd");
      pen.globalAlpha = 1;
      const outline = pieces.ofLines(this.subject.drawing, { colour: group.colour, size: 0, lines: rings }, view);
      this.stroke(outline, group.colour, group.size, dashesOf(group, group.size));
    }
  }

  private lines(group: Group): void {
    const ends = pieces.ofLines(this.subject.drawing, group, this.view);
    if (!ends.length) return;
    const size = this.sizeOf(group);
    // Dashes are a cue, so they are kept for as long as the links are large enough to show them.
    const showsDashes = (group.isDashed || group.isDotted) && (!group.isBand || this.linkPx > FULL_WIDTH_FROM_PX / 2);
    if (ends.length / 4 > MOST_STROKED * (showsDashes ? 5 : 1)) {
      raster.lines(this.pen, this.ratio, ends, group.colour, size);
      return;
    }
    raster.flush(this.pen);
    if (group.isCased) this.stroke(ends, "#fff", size + CASING_PX, []);
    this.stroke(ends, group.colour, size, showsDashes ? dashesOf(group, size) : [], group.isDashed);
  }

  private stroke(ends: Float32Array, colour: string, size: number, dashes: number[], isSquare = false): void {
    const { pen } = this;
    Object.assign(pen, {
      strokeStyle: colour,
      lineWidth: size,
      lineJoin: "round",
      lineCap: isSquare ? "butt" : "round",
    });
    pen.setLineDash(dashes);
    pen.beginPath();
    let inPath = 0;
    for (let at = 0; at < ends.length; at += 4) {
      const continues = at > 0 && ends[at] === ends[at - 2] && ends[at + 1] === ends[at - 1];
      if (!continues && inPath >= PIECES_PER_PATH) {
        pen.stroke();
        pen.beginPath();
        inPath = 0;
      }
      if (!continues) pen.moveTo(ends[at], ends[at + 1]);
      pen.lineTo(ends[at + 2], ends[at + 3]);
      inPath += 1;
    }
    pen.stroke();
    pen.setLineDash([]);
  }

  private dots(group: Group): void {
    const ends = pieces.ofDots(this.subject.drawing, group, this.view);
    if (!ends.length) return;
    // Drops mark every node of an area, and would hide its pipes from afar.
    const crowding = group.isBand || group.symbol === "dry" ? this.linkPx / FULL_WIDTH_FROM_PX : 1;
    const size = group.size * Math.min(1, Math.max(crowding, group.isBand ? THINNEST_SHARE : 0));
    if (group.symbol === "dry" && size < group.size / 2) return;
    if (ends.length / 4 > MOST_STROKED || size < 1.5) {
      raster.lines(this.pen, this.ratio, ends, group.colour, 1.7 * size);
      return;
    }
    raster.flush(this.pen);
    const sign = dotSign(group.symbol ?? "dot", group.colour, size);
    const stamp = this.stamper(sign, sign.px);
    for (let at = 0; at < ends.length; at += 4) stamp(ends[at], ends[at + 1]);
  }

  /** Return a function that copies a symbol to a point, which costs far less than drawing it there. */
  private stamper(sign: Sign, px: number): (x: number, y: number, radians?: number) => void {
    const { pen, ratio } = this;
    const sprite = document.createElement("canvas");
    // Twice as fine as the canvas, so that it stays sharp when it is turned.
    sprite.width = Math.ceil(2 * SPRITE_MARGIN * px * ratio);
    sprite.height = sprite.width;
    const middle = sprite.width / 2;
    paintSign(sprite.getContext("2d") as CanvasRenderingContext2D, sign, middle, middle, 2 * px * ratio);
    return (x, y, radians = 0) => {
      const cosine = Math.cos(radians) / 2;
      const sine = Math.sin(radians) / 2;
      pen.setTransform(cosine, sine, -sine, cosine, x * ratio, y * ratio);
      pen.drawImage(sprite, -middle, -middle);
      pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    };
  }

  private symbols({ look, space, rows, isDetail }: Kind): void {
    if (isDetail && this.linkPx < DETAIL_FROM_PX) return;
    const { drawing } = this.subject;
    const { view } = this;
    const sign = SIGNS[look];
    const { px } = sign;
    const growth = isDetail ? Math.min(1.15, 0.5 + this.linkPx / (6 * DETAIL_FROM_PX)) : 1;
    const stamp = this.stamper(sign, px * growth);
    const places = drawing.places[space];
    for (const row of rows) {
      const at: Point =
        space === "link" ? toWorld(drawing.middle({ space, row })) : [places[2 * row], places[2 * row + 1]];
      const x = (at[0] - view.left) * view.scale;
      const y = (at[1] - view.top) * view.scale;
      if (!view.holds(x, y, px)) continue;
      const link = space === "link" ? row : space === "mark" ? drawing.valveLinks[row] : undefined;
      stamp(x, y, link === undefined ? 0 : drawing.links.direction(link, at));
    }
  }
}
