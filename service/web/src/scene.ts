/** What a panel wants on the map. The colours are those of Okabe and Ito, and of viridis; each has a second cue. */
import type { Asset, Drawing, Point, Space } from "./drawing";
import { shown, type Value } from "./format";

export const INK = "#1b2430";
export const COLOURS = {
  drained: "#d55e00",
  isolated: "#7b3294",
  neighbours: "#0072b2",
  route: "#009e73",
  faint: "#9aa7b4",
};
export const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b3294", "#8c8c00"];
const STEPS = ["#d8c72b", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];
/** The shares of a ranking at which one band ends and the next begins. */
const CUT_SHARES = [0.3, 0.6, 0.8, 0.93, 0.985];

/** Lines and dots of one look. It has a row in the legend if it has a label. */
export interface Group {
  label?: string;
  colour: string;
  size: number;
  lines?: Point[][];
  points?: Point[];
  isDashed?: boolean;
}

export interface Pin {
  point: Point;
  text: string;
  title: string;
  look: "close" | "optional" | "failed" | "plain";
  click?: () => void;
}

export interface Scene {
  title?: string;
  /** Later ones are drawn on top. */
  groups?: Group[];
  pins?: Pin[];
  pinLabels?: [Pin["look"], string][];
  image?: { dataUrl: string; bounds: number[]; legend: [string, string][] };
  hidesNetwork?: boolean;
  /** The map moves to these points whenever the key changes. */
  focus?: { key: string; points: Point[] };
  pickable?: Space[];
  pick?: (asset: Asset, isAdding: boolean) => void;
}

export interface Band {
  label: string;
  colour: string;
  size: number;
  holds: (value: Value) => boolean;
}

function categories(values: Value[]): Band[] {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const order = [...counts.keys()].sort((a, b) =>
    typeof a === "number" ? a - Number(b) : (counts.get(b) ?? 0) - (counts.get(a) ?? 0),
  );
  const named = order.slice(0, 2 * CATEGORIES.length);
  const bands = named.map((kind, at) => ({
    label: shown(kind),
    colour: CATEGORIES[at % CATEGORIES.length],
    size: at < CATEGORIES.length ? 2.5 : 5,
    holds: (value: Value) => value === kind,
  }));
  return order.length > named.length
    ? [...bands, { label: "other", colour: INK, size: 1.5, holds: (value) => value !== null }]
    : bands;
}

/** Return the colour bands for some values. Most results are small and a few large, so bands narrow towards the top. */
export function bandsOf(values: Value[], name: string): Band[] {
  const known = values.filter((value) => value !== null);
  if (typeof known[0] === "boolean") {
    return [false, true].map((flag) => ({
      label: shown(flag),
      colour: flag ? COLOURS.drained : "#56b4e9",
      size: flag ? 4 : 1.5,
      holds: (value) => value === flag,
    }));
  }
  if (typeof known[0] !== "number" || /zone$|^component$/i.test(name)) return categories(known);
  const sorted = Float64Array.from(known as number[]).sort();
  // The least value is often shared by most assets, so the cuts are taken among the others.
  const firstAbove = sorted.findIndex((value) => value > sorted[0]);
  const above = sorted.subarray(Math.max(firstAbove, 0));
  const rounded = (value: number) => (/year$/i.test(name) ? Math.round(value) : Number(value.toPrecision(2)));
  const cuts = CUT_SHARES.map((share) => rounded(above[Math.floor(share * above.length)]));
  const least = sorted[0];
  const most = sorted[sorted.length - 1];
  const edges = [least, ...new Set(cuts.filter((cut) => cut > least && cut <= most))];
  return edges.map((edge, at) => {
    const next = edges[at + 1];
    const step = Math.round((at * (STEPS.length - 1)) / (edges.length - 1 || 1));
    return {
      label: (next ?? most) === edge ? shown(edge, name) : `${shown(edge, name)} to ${shown(next ?? most, name)}`,
      colour: STEPS[step],
      size: 1.6 + 0.7 * step,
      holds: (value) => typeof value === "number" && value >= edge && (next === undefined || value < next),
    };
  });
}

/** Return one group for each band. `values` follow the rows of the space. */
export function coloured(drawing: Drawing, space: Space, values: Value[], bands: Band[], asCentres = false): Group[] {
  const groups = bands.map((band) => ({ ...band, lines: [] as Point[][], points: [] as Point[] }));
  const groupOf = values.map((value) => groups.find((group) => group.holds(value)));
  if (space === "link") {
    for (const [row, line] of drawing.lines.entries()) groupOf[row]?.lines.push(line);
  } else if (space === "segment" && !asCentres) {
    for (const { segment, line } of drawing.stretches) groupOf[segment]?.lines.push(line);
  } else {
    for (const [row, group] of groupOf.entries()) group?.points.push(drawing.middle({ space, row }));
    for (const group of groups) group.size += values.length < 3000 ? 1.5 : 0;
  }
  return groups;
}

/** Return the lines and points that draw an asset. */
export function shapeOf(drawing: Drawing, space: Space, id: string): { lines: Point[][]; points: Point[] } {
  if (space === "segment") return drawing.within([id]);
  if (space === "link") return { lines: drawing.linesOf([id]), points: [] };
  return { lines: [], points: drawing.rows(space, [id]).map((row) => drawing.middle({ space, row })) };
}

/** Return the scene with one asset ringed and, if `moves`, brought into view. */
export function withSelected(scene: Scene, drawing: Drawing, space: Space, id: string, moves: boolean): Scene {
  const shape = shapeOf(drawing, space, id);
  const points = [...shape.points, ...shape.lines.flat()];
  const ring = [
    { ...shape, colour: INK, size: 9 },
    { ...shape, colour: "#ffe600", size: 5 },
  ];
  return {
    ...scene,
    groups: [...(scene.groups ?? []), ...ring],
    focus: moves ? { key: `${space} ${id}`, points } : scene.focus,
  };
}
