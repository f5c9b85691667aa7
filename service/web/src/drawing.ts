/** A whole network's geometry, with the searches that a map needs. */
import { InNetworkDocument, OnMapDocument } from "../generated/queries";
import { ask } from "./api";
import { MapFile } from "./drawing-file";
import { Lines, nearestIn, pointIn, worldPoints } from "./drawing-shapes";
import { type Point, partOf, pointAlong, sharesAlong, toWorld } from "./geometry";

export { type Point, partOf };
/** A mark is a valve of a water network, or a place of a road network. Of the customers, only critical ones are drawn. */
export type Space = "node" | "link" | "mark" | "segment" | "hydrant" | "critical";
/** Real longitudes and latitudes, the network's own plane, or a layout of a network without coordinates. */
export type Placement = "GEOGRAPHIC" | "PLANE" | "LAYOUT";
export interface Asset {
  space: Space;
  row: number;
}

/** A place on an asset. On a link, it is measured from the link's start node. */
export interface Spot {
  id: string;
  point: Point;
  alongM: number;
  share: number;
}

/** The part of a divided pipe that lies in one segment, between two shares of the pipe's length. */
interface Stretch {
  link: number;
  from: number;
  to: number;
  segment: number;
}

interface Header {
  revision: number;
  stamp: string;
  placement: Placement;
  guessedNodes: number;
  counts: Partial<Record<Space, number>>;
}

const ALL_SPACES: Space[] = ["node", "link", "mark", "segment", "hydrant", "critical"];
/** A large network is searched for so many ids one by one, before it is worth making an index of all. */
const SEARCHES_BEFORE_INDEX = 40;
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
  hydrant: "hydrant",
};

/** Return the space of the assets that a column or a space of the API names, if it names any. */
export function spaceOf(name: string): Space | undefined {
  return Object.hasOwn(SPACES, name) ? SPACES[name] : undefined;
}

/** Return an object with a property for each space, which is worked out when it is first read. */
function bySpace<Value>(make: (space: Space) => Value): Record<Space, Value> {
  const values = {} as Record<Space, Value>;
  for (const space of ALL_SPACES) {
    let value: Value | undefined;
    Object.defineProperty(values, space, { get: () => (value ??= make(space)) });
  }
  return values;
}

export class Drawing {
  readonly revision: number;
  /** Tells this revision from any other of any network. */
  readonly stamp: string;
  readonly placement: Placement;
  readonly guessedNodes: number;
  readonly links: Lines;
  readonly ids = bySpace((space) => this.readIds(space));
  /** One letter for each asset, as the manual's page on the API lists them. */
  readonly kinds = bySpace((space) => this.file.text(`${space}Kinds`));
  /** The x and y in the world, in turn, at which each asset is marked. Links have none. */
  readonly places = bySpace((space) => this.readPlaces(space));
  /** The segment of each node, and of each link that no valve divides; -1 for any other link. */
  readonly segmentOf: { node: Int32Array; link: Int32Array };
  readonly stretches: Stretch[] = [];
  /** The two segments of each valve, in turn. */
  readonly valveSides: Int32Array;
  readonly valveLinks: Int32Array;
  private readonly aliases = bySpace<Record<string, number[]>>((space) =>
    JSON.parse(this.file.text(`${space}Aliases`) || "{}"),
  );
  private readonly indexes = bySpace((space) => new Map(this.ids[space].map((id, row) => [id, row])));
  private readonly searches = bySpace(() => ({ made: 0 }));

  private constructor(
    readonly network: string,
    private readonly file: MapFile<Header>,
  ) {
    this.revision = file.header.revision;
    this.stamp = file.header.stamp;
    this.placement = file.header.placement;
    this.guessedNodes = file.header.guessedNodes;
    this.links = new Lines(file, this.count("node"));
    this.valveSides = file.array("valveSides", Int32Array);
    this.valveLinks = file.summed("valveLinks", 1);
    this.segmentOf = { node: file.array("nodeSegments", Int32Array), link: file.array("linkSegments", Int32Array) };
    const parts = file.array("stretches", Float64Array);
    for (let at = 0; at < parts.length; at += 4) {
      const [link, from, to, segment] = parts.subarray(at, at + 4);
      this.stretches.push({ link, from, to, segment });
      this.segmentOf.link[link] = -1;
    }
  }

  /** Return the drawing of a network's latest revision. */
  static async of(network: string): Promise<Drawing> {
    return new Drawing(network, await MapFile.fetch<Header>("drawing", { network }));
  }

  private readIds(space: Space): string[] {
    if (space === "segment") return Array.from({ length: this.count(space) }, (_, row) => `S${row + 1}`);
    return JSON.parse(this.file.text(`${space}Ids`) || "[]");
  }

  private readPlaces(space: Space): Float64Array {
    if (space === "link") return new Float64Array();
    if (space === "node") return this.links.points.subarray(0, 2 * this.count("node"));
    return space === "segment" ? this.segmentCentres() : worldPoints(this.file, `${space}s`);
  }

  /** Return the mean position of each segment's members. */
  private segmentCentres(): Float64Array {
    const { points, vertices, first } = this.links;
    const sums = new Float64Array(2 * this.count("segment"));
    const counts = new Int32Array(this.count("segment"));
    const add = (segment: number, x: number, y: number) => {
      if (segment < 0) return;
      sums[2 * segment] += x;
      sums[2 * segment + 1] += y;
      counts[segment] += 1;
    };
    this.segmentOf.node.forEach((segment, node) => {
      add(segment, points[2 * node], points[2 * node + 1]);
    });
    this.segmentOf.link.forEach((segment, link) => {
      const before = 2 * vertices[(first[link] + first[link + 1] - 1) >> 1];
      const after = 2 * vertices[(first[link] + first[link + 1]) >> 1];
      add(segment, (points[before] + points[after]) / 2, (points[before + 1] + points[after + 1]) / 2);
    });
    for (const { link, from, to, segment } of this.stretches)
      add(segment, ...toWorld(pointAlong(this.line(link), (from + to) / 2)));
    return sums.map((sum, at) => sum / counts[at >> 1]);
  }

  /** Two points, whose box holds the whole network. */
  get corners(): Point[] {
    return this.links.corners;
  }

  /** Return how many assets a space has. */
  count(space: Space): number {
    return this.file.header.counts[space] ?? 0;
  }

  /** Return an asset's id. */
  idOf(space: Space, row: number): string {
    return space === "segment" ? `S${row + 1}` : this.ids[space][row];
  }

  /** Return the letter that says what kind of asset this is. */
  kindOf(space: Space, row: number): string {
    return this.kinds[space][row];
  }

  /** Return the rows of the assets with these ids, or with these ids in a GIS, an asset system or the other direction. */
  rows(space: Space, ids: string[]): number[] {
    this.searches[space].made += ids.length;
    const isIndexed = this.searches[space].made > SEARCHES_BEFORE_INDEX;
    return ids.flatMap((id) => {
      const row = isIndexed ? (this.indexes[space].get(id) ?? -1) : this.ids[space].indexOf(id);
      if (row >= 0) return row;
      return Object.hasOwn(this.aliases[space], id) ? this.aliases[space][id] : [];
    });
  }

  /** Return whether an asset answers to this id. */
  has(space: Space, id: string): boolean {
    return this.rows(space, [id]).length > 0;
  }

  /** Return a link's points, from its start node. */
  line(link: number): Point[] {
    return this.links.line(link);
  }

  /** Return the lines of the links with these ids. */
  linesOf(ids: string[]): Point[][] {
    return this.rows("link", ids).map((row) => this.line(row));
  }

  /** Return the rows of a link's start node and end node. */
  endsOf(link: number): [number, number] {
    const { vertices, first } = this.links;
    return [vertices[first[link]], vertices[first[link + 1] - 1]];
  }

  /** Return a link's own length, which may differ from that of its line. */
  lengthM(link: number): number {
    return Number(this.file.array("lengths", Float32Array)[link].toPrecision(7));
  }

  /** Return the point at a distance from a link's start. */
  spotOn(link: number, alongM: number): Point {
    const lengthM = this.lengthM(link);
    return pointAlong(this.line(link), lengthM ? alongM / lengthM : 0.5);
  }

  /** Return the point at which to mark an asset. */
  middle({ space, row }: Asset): Point {
    return space === "link" ? pointAlong(this.line(row), 0.5) : pointIn(this.places[space], row);
  }

  /** Return the rows of the whole links and of the nodes in some segments, and the lines of their parts of links. */
  members(segmentIds: string[]): { links: number[]; nodes: number[]; parts: Point[][] } {
    const isWanted = new Uint8Array(this.count("segment"));
    for (const id of segmentIds) if (/^S[1-9]\d*$/.test(id)) isWanted[Number(id.slice(1)) - 1] = 1;
    const rowsIn = (segments: Int32Array) => {
      const rows = [];
      for (let row = 0; row < segments.length; row++) if (segments[row] >= 0 && isWanted[segments[row]]) rows.push(row);
      return rows;
    };
    const parts = this.stretches
      .filter(({ segment }) => isWanted[segment])
      .map(({ link, from, to }) => partOf(this.line(link), from, to));
    return { links: rowsIn(this.segmentOf.link), nodes: rowsIn(this.segmentOf.node), parts };
  }

  /** Return the lines and the nodes of some segments. */
  within(segmentIds: string[]): { lines: Point[][]; points: Point[] } {
    const { links, nodes, parts } = this.members(segmentIds);
    return {
      lines: [...links.map((row) => this.line(row)), ...parts],
      points: nodes.map((row) => this.middle({ space: "node", row })),
    };
  }

  /** Return the ids that match a text: exact matches first, then those that start with it, then those that hold it. */
  search(text: string, most: number): [Space, string][] {
    const wanted = text.toLowerCase();
    const exact: [Space, string][] = [];
    const starting: [Space, string][] = [];
    const holding: [Space, string][] = [];
    for (const space of ["link", "mark", "node", "segment"] as const) {
      for (const id of this.ids[space].concat(Object.keys(this.aliases[space]))) {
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

  /** Return the nearest asset of one space, with its distance as a share of the world's width. Its row is -1 if none. */
  nearest(space: Space, point: Point, among?: number[]): Asset & { away: number } {
    const { row, away } =
      space === "link" ? this.links.nearest(toWorld(point)) : nearestIn(this.places[space], toWorld(point), among);
    return { space, row, away };
  }

  /** Return the place on an asset that is nearest to a point. */
  spotNear({ space, row }: Asset, point: Point): Spot {
    const id = this.idOf(space, row);
    if (space !== "link") return { id, point: this.middle({ space, row }), alongM: 0, share: 0 };
    const { piece, part } = this.links.nearest(toWorld(point), row, row + 1);
    const line = this.line(row);
    const shares = sharesAlong(line);
    const share = shares[piece] + part * (shares[piece + 1] - shares[piece]);
    return { id, point: pointAlong(line, share, shares), alongM: share * this.lengthM(row), share };
  }

  /** Return where points in the network's own coordinates lie on the map; null for any that has no place. */
  async onMap(points: Point[]): Promise<(Point | null)[]> {
    if (!points.length) return [];
    const { network } = await ask(OnMapDocument, { network: this.network, points });
    return network.drawing.onMap as (Point | null)[];
  }

  /** Return the network's own coordinates of points on the map; null for any that has none. */
  async inNetwork(points: Point[]): Promise<(Point | null)[]> {
    const { network } = await ask(InNetworkDocument, { network: this.network, points });
    return network.drawing.inNetwork as (Point | null)[];
  }

  // OLD
  private readonly old = bySpace((space) =>
    Array.from({ length: this.count(space) }, (_, row) => this.middle({ space, row })),
  );
  get nodes(): Point[] {
    return this.old.node;
  }
  get marks(): Point[] {
    return this.old.mark;
  }
  get lines(): Point[][] {
    return this.ids.link.map((_, row) => this.line(row));
  }
  get data() {
    return { linkKinds: this.kinds.link, markKinds: this.kinds.mark, ends: this.file.summed("ends", 1) };
  }
  index(space: Space) {
    return { has: (id: string) => this.has(space, id) };
  }
}
