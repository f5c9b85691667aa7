/** A network's geometry, unpacked, with the searches that a map needs. */
import { DrawingDocument, type Placement } from "../generated/queries";
import { ask } from "./api";

export type Point = [number, number];
/** A mark is a valve of a water network, or a place of a road network. */
export type Space = "node" | "link" | "mark" | "segment";
export interface Asset {
  space: Space;
  row: number;
}

interface Packed {
  nodeIds: string[];
  linkIds: string[];
  markIds: string[];
  linkAliases: Record<string, number[]>;
  markAliases: Record<string, number[]>;
  nodeKinds: string;
  linkKinds: string;
  markKinds: string;
  ends: number[];
  bendCounts: number[];
  nodes: number[];
  bends: number[];
  marks: number[];
  nodeSegments?: number[];
  linkSegments?: number[];
  stretches?: [link: number, from: number, to: number, segment: number][];
  valveSides?: number[];
}

const STEPS_PER_DEGREE = 1e7;
const SPACES: Record<string, Space> = {
  link: "link",
  pipe: "link",
  road: "link",
  node: "node",
  source: "node",
  sensor: "node",
  intersection: "node",
  valve: "mark",
  place: "mark",
  origin: "mark",
  destination: "mark",
  segment: "segment",
};

/** Return the space of the assets that a column or a space of the API names, if it names any. */
export function spaceOf(name: string): Space | undefined {
  return Object.hasOwn(SPACES, name) ? SPACES[name] : undefined;
}

/** Return the points of a list of coordinates in which each is given as its step from the one before. */
function points(steps: number[]): Point[] {
  const found: Point[] = [];
  let x = 0;
  let y = 0;
  for (let at = 0; at < steps.length; at += 2) {
    x += steps[at];
    y += steps[at + 1];
    found.push([x / STEPS_PER_DEGREE, y / STEPS_PER_DEGREE]);
  }
  return found;
}

/** Return the part of a line between two shares of its length. */
export function partOf(line: Point[], from: number, to: number): Point[] {
  const across = Math.cos((line[0][1] * Math.PI) / 180);
  const along = [0];
  for (const [at, [x, y]] of line.slice(1).entries())
    along.push(along[at] + Math.hypot((x - line[at][0]) * across, y - line[at][1]));
  const shares = along.map((distance) => distance / (along[along.length - 1] || 1));
  const pointAt = (share: number): Point => {
    const next = shares.findIndex((other) => other > share);
    if (next < 1) return line[line.length - 1];
    const part = (share - shares[next - 1]) / (shares[next] - shares[next - 1]);
    const before = line[next - 1];
    const after = line[next];
    return [before[0] + part * (after[0] - before[0]), before[1] + part * (after[1] - before[1])];
  };
  return [pointAt(from), ...line.filter((_, at) => shares[at] > from && shares[at] < to), pointAt(to)];
}

function middleOf(line: Point[]): Point {
  const a = line[Math.floor((line.length - 1) / 2)];
  const b = line[Math.floor(line.length / 2)];
  return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
}

export class Drawing {
  readonly nodes: Point[];
  readonly marks: Point[];
  readonly lines: Point[][];
  /** Each whole link, and each stretch of a pipe that valves divide, with its segment's row. */
  readonly stretches: { segment: number; line: Point[] }[];
  readonly ids: Record<Space, string[]>;
  private readonly indexes = new Map<Space, Map<string, number[]>>();
  private centres?: Point[];

  constructor(
    readonly data: Packed,
    readonly revision: number,
    readonly placement: Placement,
    readonly guessedNodes: number,
  ) {
    this.nodes = points(data.nodes);
    this.marks = points(data.marks);
    const bends = points(data.bends);
    let used = 0;
    this.lines = data.bendCounts.map((count, link) => {
      used += count;
      return [this.nodes[data.ends[2 * link]], ...bends.slice(used - count, used), this.nodes[data.ends[2 * link + 1]]];
    });
    const parts = data.stretches ?? [];
    const divided = new Set(parts.map(([link]) => link));
    this.stretches = [
      ...(data.linkSegments ?? [])
        .map((segment, link) => ({ segment, line: this.lines[link] }))
        .filter((_, link) => !divided.has(link)),
      ...parts.map(([link, from, to, segment]) => ({ segment, line: partOf(this.lines[link], from, to) })),
    ];
    const held = [...(data.nodeSegments ?? []), ...this.stretches.map(({ segment }) => segment)];
    const segments = held.reduce((a, b) => Math.max(a, b), -1) + 1;
    const segment = Array.from({ length: segments }, (_, row) => `S${row + 1}`);
    this.ids = { node: data.nodeIds, link: data.linkIds, mark: data.markIds, segment };
  }

  /** Return the drawing of a network's latest revision. */
  static async of(network: string): Promise<Drawing> {
    const answer = await ask(DrawingDocument, { network });
    const { drawing } = answer.network;
    const zipped = await fetch(`data:application/gzip;base64,${drawing.data}`);
    const data = await new Response(zipped.body?.pipeThrough(new DecompressionStream("gzip"))).json();
    return new Drawing(data, drawing.revision, drawing.placement, drawing.guessedNodes);
  }

  /** Return the rows of a space by id, and by the id of a GIS pipe, an asset system or a road's other direction. */
  index(space: Space): Map<string, number[]> {
    let found = this.indexes.get(space);
    if (!found) {
      found = new Map();
      if (space === "link") found = new Map(Object.entries(this.data.linkAliases));
      if (space === "mark") found = new Map(Object.entries(this.data.markAliases));
      for (const [row, id] of this.ids[space].entries()) found.set(id, [row]);
      this.indexes.set(space, found);
    }
    return found;
  }

  /** Return the rows of the assets with these ids. An unknown id has none. */
  rows(space: Space, ids: string[]): number[] {
    return ids.flatMap((id) => this.index(space).get(id) ?? []);
  }

  /** Return the lines of the links with these ids. */
  linesOf(ids: string[]): Point[][] {
    return this.rows("link", ids).map((row) => this.lines[row]);
  }

  /** Return the lines and the nodes of some segments. */
  within(segmentIds: string[]): { lines: Point[][]; points: Point[] } {
    const wanted = new Set(this.rows("segment", segmentIds));
    return {
      lines: this.stretches.filter(({ segment }) => wanted.has(segment)).map(({ line }) => line),
      points: this.nodes.filter((_, row) => wanted.has(this.data.nodeSegments?.[row] ?? -1)),
    };
  }

  /** Return the mean position of each segment's members. */
  get segmentCentres(): Point[] {
    if (!this.centres) {
      const sums = this.ids.segment.map(() => ({ x: 0, y: 0, count: 0 }));
      const add = (segment: number, [x, y]: Point) => {
        if (segment < 0) return;
        sums[segment].x += x;
        sums[segment].y += y;
        sums[segment].count += 1;
      };
      for (const [row, segment] of this.data.nodeSegments?.entries() ?? []) add(segment, this.nodes[row]);
      for (const { segment, line } of this.stretches) add(segment, middleOf(line));
      this.centres = sums.map(({ x, y, count }) => [x / count, y / count]);
    }
    return this.centres;
  }

  /** Return the point at which to mark an asset. */
  middle({ space, row }: Asset): Point {
    if (space === "segment") return this.segmentCentres[row];
    if (space === "node") return this.nodes[row];
    if (space === "mark") return this.marks[row];
    return middleOf(this.lines[row]);
  }

  /** Return the ids that match a text: exact matches first, then those that start with it, then those that hold it. */
  search(text: string, most: number): [Space, string][] {
    const wanted = text.toLowerCase();
    const exact: [Space, string][] = [];
    const starting: [Space, string][] = [];
    const holding: [Space, string][] = [];
    for (const space of ["link", "mark", "node", "segment"] as const) {
      for (const id of this.index(space).keys()) {
        const at = id.toLowerCase().indexOf(wanted);
        if (at < 0) continue;
        let list = exact;
        if (at > 0) list = holding;
        else if (id.length > wanted.length) list = starting;
        if (list.length < most) list.push([space, id]);
      }
    }
    return [...exact, ...starting, ...holding].slice(0, most);
  }

  /** Return the nearest asset of one space, with its distance in degrees of longitude. */
  nearest(space: Space, [x, y]: Point): Asset & { away: number } {
    const stretch = 1 / Math.cos((y * Math.PI) / 180);
    const best = { space, row: -1, away: Number.POSITIVE_INFINITY };
    const consider = (row: number, a: Point, b: Point) => {
      const ax = a[0] - x;
      const ay = (a[1] - y) * stretch;
      const dx = b[0] - a[0];
      const dy = (b[1] - a[1]) * stretch;
      const along = Math.min(1, Math.max(0, -(ax * dx + ay * dy) / (dx * dx + dy * dy || 1)));
      const away = Math.hypot(ax + along * dx, ay + along * dy);
      if (away < best.away) Object.assign(best, { row, away });
    };
    for (let row = 0; row < this.ids[space].length; row++) {
      const line = space === "link" ? this.lines[row] : [this.middle({ space, row })];
      for (let at = 0; at < Math.max(line.length - 1, 1); at++) consider(row, line[at], line[at + 1] ?? line[at]);
    }
    return best;
  }
}
