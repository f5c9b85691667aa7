/** A network's points and lines as flat arrays in the world, so that a million links need no object each. */
import type { MapFile } from "./drawing-file";
import { fromWorld, type Point, worldX, worldY } from "./geometry";

const STEPS_PER_DEGREE = 1e7;

/** Return x and y in the world, in turn, for the points of some sections. */
export function worldPoints(file: MapFile<unknown>, ...names: string[]): Float64Array {
  const sections = names.map((name) => file.summed(name, 2));
  const points = new Float64Array(sections.reduce((sum, section) => sum + section.length, 0));
  let filled = 0;
  for (const section of sections) {
    for (let at = 0; at < section.length; at += 2) {
      points[filled++] = worldX(section[at] / STEPS_PER_DEGREE);
      points[filled++] = worldY(section[at + 1] / STEPS_PER_DEGREE);
    }
  }
  return points;
}

/** Return the longitude and latitude of one of those points. */
export function pointIn(points: Float64Array, row: number): Point {
  return fromWorld([points[2 * row], points[2 * row + 1]]);
}

/** Return the row, of all or `among` some, whose point is nearest to one in the world, and how far away that is. */
export function nearestIn(points: Float64Array, [x, y]: Point, among?: number[]): { row: number; away: number } {
  let nearest = -1;
  let least = Number.POSITIVE_INFINITY;
  for (let at = 0; at < (among?.length ?? points.length / 2); at++) {
    const row = among ? among[at] : at;
    const squared = (points[2 * row] - x) ** 2 + (points[2 * row + 1] - y) ** 2;
    if (squared < least) {
      least = squared;
      nearest = row;
    }
  }
  return { row: nearest, away: Math.sqrt(least) };
}

/** The links, each of which is a run of vertices from its start node through its bends to its end node. */
export class Lines {
  /** The nodes, and then the bends. */
  readonly points: Float64Array;
  /** The rows in `points` of every link's vertices, one link after another. */
  readonly vertices: Int32Array;
  /** Where each link's vertices begin, and then where the last one's end. */
  readonly first: Int32Array;
  /** The mean distance between the two ends of a link. */
  readonly meanSpan: number;
  /** The south-western and the north-eastern corner of the network. */
  readonly corners: Point[];

  constructor(file: MapFile<unknown>, nodeCount: number) {
    const points = worldPoints(file, "nodes", "bends");
    const ends = file.summed("ends", 1);
    const bendCounts = file.array("bendCounts", Int32Array);
    const vertices = new Int32Array(ends.length + points.length / 2 - nodeCount);
    const first = new Int32Array(bendCounts.length + 1);
    let filled = 0;
    let bend = nodeCount;
    let spans = 0;
    for (let link = 0; link < bendCounts.length; link++) {
      const start = ends[2 * link];
      const end = ends[2 * link + 1];
      vertices[filled++] = start;
      for (let left = bendCounts[link]; left > 0; left--) vertices[filled++] = bend++;
      vertices[filled++] = end;
      first[link + 1] = filled;
      spans += Math.sqrt(
        (points[2 * start] - points[2 * end]) ** 2 + (points[2 * start + 1] - points[2 * end + 1]) ** 2,
      );
    }
    this.points = points;
    this.vertices = vertices;
    this.first = first;
    this.meanSpan = spans / (bendCounts.length || 1);
    this.corners = Lines.cornersOf(points);
  }

  private static cornersOf(points: Float64Array): Point[] {
    let left = 1;
    let right = 0;
    let top = 1;
    let bottom = 0;
    for (let at = 0; at < points.length; at += 2) {
      if (points[at] < left) left = points[at];
      if (points[at] > right) right = points[at];
      if (points[at + 1] < top) top = points[at + 1];
      if (points[at + 1] > bottom) bottom = points[at + 1];
    }
    return [fromWorld([left, bottom]), fromWorld([right, top])];
  }

  /** Return a link's points, from its start. */
  line(link: number): Point[] {
    return Array.from(this.vertices.subarray(this.first[link], this.first[link + 1]), (row) =>
      pointIn(this.points, row),
    );
  }

  /**
   * Return the nearest place to a point in the world, on the links from `from` up to `to`: its link, the straight
   * piece of that link, how far along the piece it lies as a share, and how far away it is.
   */
  nearest([x, y]: Point, from = 0, to = this.first.length - 1) {
    const { points, vertices, first } = this;
    const best = { row: -1, piece: 0, part: 0, away: Number.POSITIVE_INFINITY };
    let least = Number.POSITIVE_INFINITY;
    for (let link = from; link < to; link++) {
      for (let at = first[link]; at < first[link + 1] - 1; at++) {
        const ax = points[2 * vertices[at]] - x;
        const ay = points[2 * vertices[at] + 1] - y;
        const dx = points[2 * vertices[at + 1]] - x - ax;
        const dy = points[2 * vertices[at + 1] + 1] - y - ay;
        const part = Math.min(1, Math.max(0, -(ax * dx + ay * dy) / (dx * dx + dy * dy || 1)));
        const squared = (ax + part * dx) ** 2 + (ay + part * dy) ** 2;
        if (squared >= least) continue;
        least = squared;
        best.row = link;
        best.piece = at - first[link];
        best.part = part;
      }
    }
    return { ...best, away: Math.sqrt(least) };
  }

  /** Return the direction of a link, in radians on the screen, where it passes nearest to a point in the world. */
  direction(link: number, near: Point): number {
    const at = this.first[link] + this.nearest(near, link, link + 1).piece;
    const start = 2 * this.vertices[at];
    const end = 2 * this.vertices[at + 1];
    return Math.atan2(this.points[end + 1] - this.points[start + 1], this.points[end] - this.points[start]);
  }
}
