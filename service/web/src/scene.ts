/** What a panel wants on the map. The colours are those of Okabe and Ito; each has a second cue. */
import type { Asset, Drawing, Point, Space, Spot } from "./drawing";
import { cornersOf } from "./geometry";
import type { DotShape, PinLook } from "./map/symbols";

export { type Band, bandsOf, CATEGORIES, coloured } from "./bands";
export const INK = "#17212e";
export const COLOURS = {
  drained: "#d55e00",
  isolated: "#7b3294",
  neighbours: "#0072b2",
  route: "#009e73",
  faint: "#94a2b1",
};

/** Lines, dots and areas of one look. It has a row in the legend if it has a label. */
export interface Group {
  label?: string;
  colour: string;
  /** The width of its lines, and the radius of its dots, in pixels. */
  size: number;
  lines?: Point[][];
  /** Whole links, by their rows. These cost far less than their lines would. */
  links?: ArrayLike<number>;
  points?: Point[];
  /** Assets that are drawn as dots, by their rows. */
  dots?: { space: Space; rows: ArrayLike<number> };
  /** Straight lines between the centres of segments, as the rows of their ends in turn. */
  edges?: ArrayLike<number>;
  /** Polygons, each a list of rings as in GeoJSON. */
  areas?: Point[][][];
  symbol?: DotShape;
  isDashed?: boolean;
  isDotted?: boolean;
  /** Whether its lines have a white edge, which lifts them off whatever they cross. */
  isCased?: boolean;
  /** Whether it is a part of a colouring of the whole network, and so gets thinner as the links get smaller. */
  isBand?: boolean;
}

export interface Pin {
  point: Point;
  look: PinLook;
  /** Its tooltip, and its name for a screen reader. */
  title: string;
  /** A number or a letter inside it, in the place of its look's own sign. */
  text?: string;
  /** A name that is written beside it. */
  label?: string;
  click?: () => void;
}

export interface Scene {
  title?: string;
  /** Later ones are drawn on top. */
  groups?: Group[];
  pins?: Pin[];
  /** Other words for the legend than a look's own. */
  pinLabels?: [PinLook, string][];
  image?: { dataUrl: string; bounds: number[]; legend: [string, string][] };
  hidesNetwork?: boolean;
  /** The map moves to these points whenever the key changes. */
  focus?: { key: string; points: Point[] };
  pickable?: Space[];
  pick?: (asset: Asset, isAdding: boolean, spot: Spot) => void;
  /** Return the words that follow an asset's id while the pointer rests on it. */
  describe?: (asset: Asset) => string | undefined;
  /** A second map, which moves with the first. The labels are those of the first and of the second. */
  beside?: { labels: [string, string]; scene: Scene; drawing?: Drawing };
}

/** Return how many lines a group has. */
export function lineCount({ lines, links, edges }: Group): number {
  return (lines?.length ?? 0) + (links?.length ?? 0) + (edges?.length ?? 0) / 2;
}

/** Return how many dots a group has. */
export function dotCount({ points, dots }: Group): number {
  return (points?.length ?? 0) + (dots?.rows.length ?? 0);
}

/** Return some nodes as drops that are struck out, which nothing else on the map is. */
export function dryNodes(drawing: Drawing, ids: string[], label = "Node without water", colour = INK): Group {
  return { label, colour, size: 6, symbol: "dry", dots: { space: "node", rows: drawing.rows("node", ids) } };
}

/** Return the way round a closure. */
export function detour(lines: Point[][], label = "Detour"): Group {
  return { label, colour: COLOURS.route, size: 5, isCased: true, lines };
}

/** Return the lines and points that draw an asset. */
export function shapeOf(drawing: Drawing, space: Space, id: string): { lines: Point[][]; points: Point[] } {
  if (space === "segment") return drawing.within([id]);
  if (space === "link") return { lines: drawing.linesOf([id]), points: [] };
  return { lines: [], points: drawing.rows(space, [id]).map((row) => drawing.middle({ space, row })) };
}

/** Return the scene with one asset ringed and, if `moves`, brought into view. */
export function withSelected(scene: Scene, drawing: Drawing, space: Space, id: string, moves: boolean): Scene {
  const { lines, points } = shapeOf(drawing, space, id);
  const ringed = space === "segment" && lines.length ? [] : points;
  const ring: Group[] = [
    { lines, colour: INK, size: 9 },
    { lines, colour: "#ffe600", size: 5, label: "Selected" },
    { points: ringed, colour: "#ffe600", size: 13, symbol: "ring", label: "Selected" },
  ];
  return {
    ...scene,
    groups: [...(scene.groups ?? []), ...ring],
    focus: moves ? { key: `${space} ${id}`, points: cornersOf([...points, ...lines.flat()]) } : scene.focus,
  };
}
