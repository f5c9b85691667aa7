/** Sorts values into bands, each with a colour and, as a second cue, a width, a dash or a shape. */
import type { Drawing, Space } from "./drawing";
import { shown, type Unit, unitOf, type Value } from "./format";
import { partOf } from "./geometry";
import type { DotShape } from "./map/symbols";
import type { Group } from "./scene";

export const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b3294", "#8c8c00"];
/** Each gets darker from step to step, so that it can be read without its hues. The first is viridis. */
const PALETTES = {
  plain: ["#d8c72b", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"],
  risk: ["#b4c0cc", "#e5b342", "#ef8a2c", "#d94a1e", "#a3112d", "#560a2c"],
};
const SHAPES: DotShape[] = ["dot", "square", "triangle"];
/** The shares of a ranking at which one band ends and the next begins. */
const CUT_SHARES = [0.3, 0.6, 0.8, 0.93, 0.985];
const STEPS = CUT_SHARES.length + 1;
const EVEN = "#5b7fa3";
const MOST_RANKED = 20_000;
const MOST_DISTINCT = 30;
const FEWEST_DECADES = 4;
const NOISE_SHARE = 1e-3;

export interface Band extends Pick<Group, "colour" | "size" | "symbol" | "isDashed" | "isDotted"> {
  label: string;
  holds: (value: Value) => boolean;
}

export interface BandOptions {
  palette?: keyof typeof PALETTES;
  /** The legend's unit, if that does not follow from the values' name. */
  unit?: Unit;
  /** Whether the low values are those that should stand out, as low pressures should. */
  isLowWorse?: boolean;
  /** Whether numbers only name groups, as those of zones do. */
  areCategories?: boolean;
}

function categories(values: Value[]): Band[] {
  const counts = new Map<Value, number>();
  for (const value of values) if (value !== null) counts.set(value, (counts.get(value) ?? 0) + 1);
  const order = [...counts.keys()].sort((a, b) =>
    typeof a === "number" ? a - Number(b) : (counts.get(b) ?? 0) - (counts.get(a) ?? 0),
  );
  const named = order.slice(0, 2 * CATEGORIES.length);
  const bands = named.map(
    (kind, at): Band => ({
      label: String(kind).replaceAll("_", " "),
      colour: CATEGORIES[at % CATEGORIES.length],
      size: 2.2 + 0.8 * Math.floor(at / SHAPES.length),
      symbol: SHAPES[at % SHAPES.length],
      isDashed: at % SHAPES.length === 1,
      isDotted: at % SHAPES.length === 2,
      holds: (value) => value === kind,
    }),
  );
  const rest: Band = { label: "other", colour: "#556274", size: 1.2, holds: (value) => value !== null };
  return order.length > named.length ? [...bands, rest] : bands;
}

function flags(isLowWorse: boolean): Band[] {
  return [isLowWorse, !isLowWorse].map((flag, at) => ({
    label: shown(flag),
    colour: at ? "#d55e00" : "#56b4e9",
    size: at ? 4 : 1.6,
    holds: (value) => value === flag,
  }));
}

/** Return the least and the greatest of some numbers, and an even sample of those that differ from the mildest. */
function ranking(values: Value[], isLowWorse: boolean): { least: number; most: number; sorted: Float64Array } {
  const numbers = new Float64Array(values.length);
  let count = 0;
  let least = Number.POSITIVE_INFINITY;
  let most = Number.NEGATIVE_INFINITY;
  for (const value of values) {
    if (typeof value !== "number") continue;
    numbers[count++] = value;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  // The mildest value is often shared by most assets, so the cuts are taken among the others.
  const mildest = isLowWorse ? most : least;
  let kept = 0;
  for (let at = 0; at < count; at++) if (numbers[at] !== mildest) numbers[kept++] = numbers[at];
  const length = Math.min(kept, MOST_RANKED);
  const sorted = Float64Array.from({ length }, (_, at) => numbers[Math.floor((at * kept) / length)]).sort();
  return { least, most, sorted };
}

/** The values from one number up to another, which is left out. */
interface Range {
  from: number;
  to: number;
  /** The two numbers of its label, in the legend's unit. */
  ends: [number, number];
}

/** Return the different numbers among some values, in order, unless there are many. */
function fewDistinct(values: Value[]): number[] | undefined {
  const found = new Set<number>();
  for (const value of values) if (typeof value === "number" && found.add(value).size > MOST_DISTINCT) return undefined;
  return [...found].sort((a, b) => a - b);
}

/** Return ranges for values of which there are few kinds, such as diameters. Each is named by those that it holds. */
function exactRanges(distinct: number[], cuts: number[], factor: number): Range[] {
  const starts = distinct.length <= STEPS ? distinct : distinct.filter((value, at) => !at || cuts.includes(value));
  return starts.map((from, at) => {
    const to = starts[at + 1] ?? Number.POSITIVE_INFINITY;
    const last = distinct.findLast((value) => value < to) ?? from;
    return { from: at ? from : Number.NEGATIVE_INFINITY, to, ends: [from * factor, last * factor] };
  });
}

/** Return ranges that meet at round numbers of the legend's unit. */
function roundRanges(least: number, most: number, cuts: number[], factor: number, isYear: boolean): Range[] {
  const roundedTo = (digits: number) => {
    const round = cuts.map((cut) => (isYear ? Math.round(cut) : Number((cut * factor).toPrecision(digits))));
    return [...new Set(round.filter((cut) => cut > least * factor && cut <= most * factor))].sort((a, b) => a - b);
  };
  // Values that lie close together, as the heads of a flat town do, need a third digit to be told apart.
  const inner = roundedTo(2).length >= Math.min(3, roundedTo(3).length) ? roundedTo(2) : roundedTo(3);
  // What a solver leaves of zero, such as -2e-9, is shown as 0.
  const isNoise = inner.length > 0 && Math.abs(least * factor) < NOISE_SHARE * Math.abs(inner[0]);
  const edges = [isNoise ? 0 : least * factor, ...inner, most * factor];
  // A conversion's last digits must not tip a value under an edge.
  const limits = inner.map((edge) => (edge - 1e-11 * Math.abs(edge)) / factor);
  return edges.slice(1).map((end, at) => ({
    from: limits[at - 1] ?? Number.NEGATIVE_INFINITY,
    to: limits[at] ?? Number.POSITIVE_INFINITY,
    ends: [edges[at], end],
  }));
}

/** Return powers of ten to cut at. A few assets carry most of a risk, and cuts by rank would hide how much. */
function decades(mildCut: number, most: number): number[] {
  const highest = Math.ceil(Math.log10(most)) - 1;
  return CUT_SHARES.map((_, at) => 10 ** (highest - at)).filter((cut) => 3 * cut >= mildCut);
}

function scale(values: Value[], name: string, options: BandOptions): Band[] {
  const { palette = "plain", isLowWorse = false } = options;
  const { factor } = options.unit ?? unitOf(name);
  const isYear = /^(install_?)?year$/i.test(name);
  const { least, most, sorted } = ranking(values, isLowWorse);
  const cuts = CUT_SHARES.map((share) => sorted[Math.floor((isLowWorse ? 1 - share : share) * sorted.length)]);
  const distinct = fewDistinct(values);
  const tens = palette === "risk" && least >= 0 ? decades(cuts[0], most) : [];
  const ranges = distinct
    ? exactRanges(distinct, cuts, factor)
    : roundRanges(least, most, tens.length >= FEWEST_DECADES ? tens : cuts, factor, isYear);
  if (isLowWorse) ranges.reverse();
  return ranges.map(({ from, to, ends }, rank) => {
    // A single band is neither mild nor severe.
    const step = ranges.length > 1 ? Math.ceil((rank * (STEPS - 1)) / (ranges.length - 1) - 0.5) : undefined;
    return {
      label: [...new Set(ends.map((end) => shown(end, isYear ? "year" : "")))].join(" to "),
      colour: step === undefined ? EVEN : PALETTES[palette][step],
      size: 1.6 + 0.7 * (step ?? 1),
      holds: (value) => typeof value === "number" && value >= from && value < to,
    };
  });
}

/** Return the bands for some values, the mildest first. Most results are mild, so bands narrow towards the worst. */
export function bandsOf(values: Value[], name: string, options: BandOptions = {}): Band[] {
  const first = values.find((value) => value !== null);
  if (typeof first === "boolean") return flags(options.isLowWorse ?? false);
  if (typeof first !== "number" || (options.areCategories ?? /zone$|^component$/i.test(name)))
    return categories(values);
  return scale(values, name, options);
}

/** Return the rows that fall in each of `count` bands. */
function rowsByBand(bandOf: Int8Array, count: number): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let row = 0; row < bandOf.length; row++) if (bandOf[row] >= 0) sizes[bandOf[row]] += 1;
  const rows = Array.from(sizes, (size) => new Int32Array(size));
  for (let row = bandOf.length - 1; row >= 0; row--)
    if (bandOf[row] >= 0) rows[bandOf[row]][--sizes[bandOf[row]]] = row;
  return rows;
}

/** Return one group for each band. `values` follow the rows of the space. */
export function coloured(drawing: Drawing, space: Space, values: Value[], bands: Band[], asCentres = false): Group[] {
  const bandOf = new Int8Array(values.length).fill(-1);
  for (const [at, { holds }] of bands.entries())
    for (let row = 0; row < values.length; row++) if (bandOf[row] < 0 && holds(values[row])) bandOf[row] = at;
  const looks = bands.map(({ holds, ...look }) => ({ ...look, isBand: true }));
  if (space === "link") return rowsByBand(bandOf, bands.length).map((links, at) => ({ ...looks[at], links }));
  if (space !== "segment" || asCentres)
    return rowsByBand(bandOf, bands.length).map((rows, at) => ({
      ...looks[at],
      size: looks[at].size + 1.5,
      dots: { space, rows },
    }));

  const segments = drawing.segmentOf.link;
  const bandOfLink = new Int8Array(segments.length).fill(-1);
  for (let link = 0; link < segments.length; link++) if (segments[link] >= 0) bandOfLink[link] = bandOf[segments[link]];
  return rowsByBand(bandOfLink, bands.length).map((links, at) => {
    const parts = drawing.stretches.filter(({ segment }) => bandOf[segment] === at);
    return { ...looks[at], links, lines: parts.map(({ link, from, to }) => partOf(drawing.line(link), from, to)) };
  });
}
