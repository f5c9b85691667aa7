/** The map by itself: colour by any property or result, the segment graph, and an asset's details. */
import { MeasuresDocument, type MeasuresQuery } from "../../generated/queries";
import { ask, countsOf, type Network } from "../api";
import { type Colouring, colouredBy, valuesOf } from "../colouring";
import { back, facts, heading, list, section, segmented } from "../components";
import { type Child, field, h, note, warnings } from "../dom";
import { type Drawing, type Space, spaceOf } from "../drawing";
import { label, shown, unitSystem, type Value } from "../format";
import type { Page, View } from "../page";
import { COLOURS, type Group, type Scene, withSelected } from "../scene";
import { revealMap } from "../slider";
import { go, one } from "../state";
import { details } from "./details";

type Measure = MeasuresQuery["network"]["measures"][number];

const MOST_LISTED = 5;
/** The results of which a low value is the bad one. */
const LOW_IS_WORSE = /^min|satisfaction|^(installYear|fireFlowLps|available)|^(converged|passes)$/i;
const SPACE_TITLES: Record<string, string> = { link: "Pipes and other links", valve: "Valves" };

/** Return the API's names for a network's spaces. */
export function spaceNames({ kind }: Network): Record<Space, string> {
  const shared = { segment: "segment", hydrant: "hydrant", critical: "customer" };
  return kind === "water"
    ? { node: "node", link: "link", mark: "valve", ...shared }
    : { node: "intersection", link: "road", mark: "place", ...shared };
}

function keyOf({ space, column }: Measure): string {
  return `${space}.${column.name}`;
}

function titleOf({ column }: Measure): string {
  return column.unit.symbol ? `${column.label} (${column.unit.symbol})` : column.label;
}

function segmentGraph(drawing: Drawing, critical: Value[], dots?: Group[]): Group[] {
  const sides = (isClosed: boolean) =>
    drawing.valveSides.filter((_, at) => (drawing.kindOf("mark", at >> 1) === "c") === isClosed);
  const those = (isCritical: boolean) => ({
    space: "segment" as const,
    rows: critical.flatMap((value, row) => (value === isCritical ? row : [])),
  });
  const valves: Group[] = [
    { label: "Closed valve", colour: COLOURS.faint, size: 1, isDashed: true, edges: sides(true) },
    { label: "Valve between two segments", colour: COLOURS.faint, size: 1.2, edges: sides(false) },
  ];
  const segments: Group[] = dots
    ? [{ label: "Ringed: critical", colour: "#fff", size: 9, symbol: "ring", dots: those(true) }, ...dots]
    : [
        { label: "Segment", colour: COLOURS.neighbours, size: 3, dots: those(false) },
        {
          label: "Critical: closing it cuts off others",
          colour: COLOURS.drained,
          size: 5,
          symbol: "triangle",
          dots: those(true),
        },
      ];
  return [...valves, ...segments].map((group) => ({ ...group, isBand: true }));
}

function chooser(offered: Measure[], chosen?: Measure): Child {
  const option = (measure: Measure) =>
    h("option", { value: keyOf(measure), selected: measure === chosen }, titleOf(measure));
  const group = (title: string, measures: Measure[]) => {
    const sorted = measures.toSorted((a, b) => titleOf(a).localeCompare(titleOf(b)));
    return measures.length > 0 && h("optgroup", { label: title }, sorted.map(option));
  };
  const groups = [...new Set(offered.map(({ space }) => space))].map((space) =>
    group(
      SPACE_TITLES[space] ?? `${label(space)}s`,
      offered.filter((measure) => measure.space === space && !measure.column.isDiagnostic),
    ),
  );
  const diagnostics = offered.filter(({ column }) => column.isDiagnostic);
  const onchange = (): unknown => go({ colour: control.value });
  const control = h(
    "select",
    { "aria-label": "Colour by", "data-key": "Colour by", onchange },
    h("option", { value: "" }, "Nothing"),
    groups,
    group("Diagnostics of the solver", diagnostics),
  );
  return field("Colour by", control, chosen?.column.description ?? "Each analysis that you run adds its results here.");
}

/** Return the rows of the greatest numbers, or with a `sign` of -1 the least. */
function extremes(values: Value[], sign: number): number[] {
  const found: { row: number; rank: number }[] = [];
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== "number" || sign * value <= (found[MOST_LISTED - 1]?.rank ?? Number.NEGATIVE_INFINITY))
      continue;
    found.push({ row, rank: sign * value });
    found.sort((a, b) => b.rank - a.rank).splice(MOST_LISTED);
  }
  return found.map(({ row }) => row);
}

/** Return the assets that stand out most, as a list that also serves those who cannot see the colours. */
function outstanding(drawing: Drawing, measure: Measure, { values, describe }: Colouring): Child {
  const space = spaceOf(measure.space) ?? "link";
  const isLowWorse = LOW_IS_WORSE.test(measure.column.name);
  const title = isLowWorse ? "Lowest" : "Highest";
  const items = extremes(values, isLowWorse ? -1 : 1).map((row) => {
    const id = drawing.idOf(space, row);
    const onclick = () => {
      go({ space, id, found: id });
      revealMap();
    };
    return { title: id, aside: describe({ space, row }), onclick };
  });
  return items.length > 0 && section(title, list(title, items));
}

function inventory(network: Network): Child {
  const counts = Object.entries(countsOf(network)).filter(([, count]) => count);
  // One record may stand for many customers, as that of a block of flats does.
  const plural = (kind: string) => (kind === "customer" ? "Customer records" : `${label(kind)}s`);
  return section("In this network", facts(counts.map(([kind, count]) => [plural(kind), shown(count)])));
}

/** Return the asset that the address names. Its space may be the map's name for it, or the API's. */
function selected({ network, drawing }: Page): { space: Space; id: string } | undefined {
  const names = Object.entries(spaceNames(network)) as [Space, string][];
  const space = spaceOf(one("space")) ?? names.find((pair) => pair.includes(one("space")))?.[0];
  if (!space || !one("id")) return undefined;
  const [row] = drawing.rows(space, [one("id")]);
  return { space, id: row === undefined ? one("id") : drawing.idOf(space, row) };
}

async function colouringOf(page: Page, measure: Measure, asCentres: boolean): Promise<Colouring> {
  const { name, unit } = measure.column;
  const options = { title: titleOf(measure), unit, isLowWorse: LOW_IS_WORSE.test(name), asCentres };
  const palette = name === "expectedLossPerYear" ? "risk" : "plain";
  return colouredBy(page, { space: measure.space, measure: name }, { ...options, palette });
}

/** Return the panel that colours the map and shows the details of the chosen asset. */
export async function explore(page: Page): Promise<View> {
  const { network, drawing } = page;
  const isGraph = network.kind === "water" && one("view") === "segments";
  const { measures } = (await ask(MeasuresDocument, { network: network.name, units: unitSystem() })).network;
  const offered = measures.filter(({ space }) => !isGraph || space === "segment");
  const chosen = offered.find((measure) => keyOf(measure) === one("colour"));
  const asset = selected(page);
  const [colouring, critical, told] = await Promise.all([
    chosen && colouringOf(page, chosen, isGraph),
    isGraph && valuesOf(page, { space: "segment", measure: "isCritical" }),
    asset && details(page, spaceNames(network)[asset.space], asset.id),
  ]);
  const scene: Scene = {
    title: colouring?.title ?? (isGraph ? "Segment graph" : undefined),
    groups: critical ? segmentGraph(drawing, critical, colouring?.groups) : colouring?.groups,
    hidesNetwork: isGraph,
    pickable: isGraph ? ["segment"] : ["link", "mark", "node", "hydrant", "critical"],
    pick: ({ space }, _, { id }) => go({ space, id, found: null }),
    describe: colouring?.describe,
  };
  const isGone = one("colour") !== "" && !measures.some((measure) => keyOf(measure) === one("colour"));
  const views: [string, string][] = [
    ["", "Pipes"],
    ["segments", "Segment graph"],
  ];
  const controls = [
    chooser(offered, chosen),
    warnings(isGone ? ["That result is not on this revision. Run its analysis again."] : []),
    network.kind === "water" && segmented("View", views, isGraph ? "segments" : "", (view) => go({ view })),
  ];
  if (asset) {
    const leave = back("Explore", () => go({ space: null, id: null, found: null }));
    return {
      content: [leave, told, section("On the map", controls)],
      scene: withSelected(scene, drawing, asset.space, asset.id, one("found") !== ""),
    };
  }
  const content = [
    heading("Explore", `Revision ${drawing.revision} of ${network.name}`),
    controls,
    note("Click anything on the map, or search for it, to see its details."),
    chosen && colouring && outstanding(drawing, chosen, colouring),
    inventory(network),
  ];
  return { content, scene };
}
