/** One asset's properties, results and time series. */
import { Wrench } from "lucide";
import { DetailsDocument, type DetailsQuery } from "../../generated/queries";
import { ask, wholeTable } from "../api";
import { curves } from "../charts";
import { actions, badge, facts, fold, heading } from "../components";
import { button, type Child, callout, h, note, warnings } from "../dom";
import type { Point } from "../drawing";
import { converted, label, percent, shown, unitOf, unitSystem, type Value } from "../format";
import type { Page } from "../page";
import { go } from "../state";
import { valveDetails } from "./details-valve";
import type { Saved } from "./shutoff-answer";
import { newWork } from "./shutoff-work";

type Fact = NonNullable<DetailsQuery["assetDetails"]>["facts"][number];
type HydraulicsRun = DetailsQuery["network"]["runs"][number];

/** An asset's details, and where it is. */
export interface AssetView {
  content: Child;
  title: string;
  /** In the network's own coordinates. */
  place?: Point;
  /** What a customer or a hydrant draws from. */
  main?: { space: "link" | "node"; id: string };
}

const SERIES: Record<string, [table: string, columns: string[]]> = {
  node: ["nodeSeries", ["pressureM", "deliveredLps"]],
  link: ["linkSeries", ["flowLps", "velocityMps"]],
};
const UNSHOWN = ["id", "kind", "name", "bbox", "verticesX", "verticesY", "extra", "routeStops", "doubt", "critical"];
/** These are kept for whoever looks for them, below the rest. */
const LESSER =
  /^([xy]|origin|parent.*|joinedBy|near.*|alongM|minorLoss|leak.*|mayNotIsolate|baseDemandsLps|demandPatterns|demandCategories|emitterCoefficient)$/;
const SHOWN_FOR_VALVE = ["broken", "normallyClosed", "diameterMm", "turns", "location"];
/** These say nothing of a connection that is one customer. */
const COUNTS = ["count", "criticalCount"];
const KINDS: Record<string, string> = { valve_link: "Control valve" };

async function series(space: string, id: string, run: HydraulicsRun | undefined): Promise<Child> {
  if (!run) return null;
  const [table, columns] = SERIES[space];
  const rows = (await wholeTable(run.id, table, ["hour", ...columns], [id])) as number[][];
  const chart = (name: string, at: number) => {
    const points = rows.map((row) => [row[0], row[at + 1] === null ? row[at + 1] : converted(row[at + 1], name)]);
    return curves(label(name), "Hour", label(name), [{ name: label(name), rows: points }]);
  };
  const stale = run.isStale ? ["These series are from before the network last changed. Run hydraulics again."] : [];
  return rows.length > 0 && [h("h3", {}, "Over time"), warnings(stale), columns.map(chart)];
}

function line({ name, label: words, value, isShare }: Fact): [string, string] {
  if (name === "x" || name === "y") return [name, String(value)];
  if (isShare && typeof value === "number") return [words, percent(value)];
  const isNumeric = [value].flat().every((item) => typeof item === "number");
  return [words, `${shown(value as Value, name)} ${isNumeric ? unitOf(name).symbol : ""}`.trimEnd()];
}

/** Return the results under the analyses that they come from. Stale ones say so, and are folded away. */
function results(found: Fact[]): Child {
  return [...new Set(found.map(({ analysis }) => analysis ?? ""))].map((analysis) => {
    const own = found.filter((fact) => fact.analysis === analysis);
    const table = facts(own.map(line));
    if (!own[0].isStale) return [h("h3", {}, label(analysis)), table];
    return fold(`${label(analysis)} (stale)`, [
      callout("warn", "The network has changed since these were worked out."),
      table,
    ]);
  });
}

/** Return an asset's details. `space` is the API's name for its space; `lead` goes right below the title. */
export async function assetView(
  page: Page,
  space: string,
  id: string,
  options: { saved?: Saved; lead?: Child } = {},
): Promise<AssetView> {
  const variables = {
    network: page.network.name,
    space,
    id,
    isCustomer: space === "customer",
    isHydrant: space === "hydrant",
  };
  const { assetDetails: found, network } = await ask(DetailsDocument, { ...variables, units: unitSystem() });
  if (!found)
    return { title: id, content: warnings([`This network has no ${space} ${id}. Click another, or search for it.`]) };
  const values = Object.fromEntries(found.facts.map(({ name, value }) => [name, value as Value]));
  const kind = String(values.kind ?? space);
  const plainTitle = `${KINDS[kind] ?? label(kind)} ${id}`;
  const title = String(values.name ?? values.address ?? plainTitle);
  const unshown = [...UNSHOWN, ...(found.valve ? SHOWN_FOR_VALVE : []), ...(values.count === 1 ? COUNTS : [])];
  const listed = found.facts.filter(({ name, value }) => !unshown.includes(name) && String(value) !== "");
  const isLesser = ({ name, isDiagnostic, isStale }: Fact) => (LESSER.test(name) || isDiagnostic) && !isStale;
  const major = listed.filter((fact) => !isLesser(fact));
  const extra = Object.entries<string>(JSON.parse(String(values.extra ?? "{}"))).filter(
    ([name]) => !(found.valve && name.startsWith("broken_")),
  );
  const lesser = [...listed.filter(isLesser).map(line), ...extra];

  const { pipe, node } = network.customer ?? network.hydrant ?? {};
  const main =
    (pipe && { space: "link" as const, id: pipe.id }) || (node && { space: "node" as const, id: node.id }) || undefined;
  const spot = pipe && typeof values.alongM === "number" ? [{ pipe: pipe.id, alongM: values.alongM }] : [];
  const work = pipe ? newWork(spot.length ? [] : [pipe.id], spot) : space === "link" && newWork([id]);
  const workLabel = pipe ? `Shut off its main, ${pipe.id}` : `Shut off this ${kind === "pipe" ? "pipe" : "link"}`;
  const loaded = major.filter(({ analysis }) => !analysis).map(line);
  if (main) loaded.push(["Draws from", main.id]);
  const content = [
    heading(title, title !== plainTitle && plainTitle, values.critical === true && badge("Critical", "bad")),
    options.lead,
    found.valve
      ? valveDetails(page, found.valve, options.saved)
      : typeof values.doubt === "string" && callout("warn", `Doubt: ${values.doubt}.`),
    work && actions(button(workLabel, () => go(work), { class: "primary" }, Wrench)),
    node && note("It draws from a node. Click the pipe where the work is."),
    loaded.length > 0 && facts(loaded),
    space === "customer" &&
      !page.session.personalData &&
      note("Your token may not see names, addresses or phone numbers."),
    results(major.filter(({ analysis }) => analysis)),
    Object.hasOwn(SERIES, space) && (await series(space, id, network.runs[0])),
    lesser.length > 0 && fold("More properties", facts(lesser)),
  ];
  const place =
    typeof values.x === "number" && typeof values.y === "number" ? ([values.x, values.y] as Point) : undefined;
  return { content, title, place, main };
}

/** Return an asset's properties, results and time series. `space` is the API's name for its space. */
export async function details(page: Page, space: string, id: string): Promise<Child> {
  return (await assetView(page, space, id)).content;
}
