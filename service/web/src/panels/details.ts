/** One asset's properties, results and time series. */
import { DetailsDocument, type DetailsQuery } from "../../generated/queries";
import { ask, wholeTable } from "../api";
import { curves } from "../charts";
import { button, type Child, grid, h, note, warnings } from "../dom";
import { label, shown, type Value } from "../format";
import type { Page } from "../page";
import { go } from "../state";

type Properties = Record<string, Value | Value[]>;
type HydraulicsRun = DetailsQuery["network"]["runs"][number];

const SERIES: Record<string, [table: string, columns: string[]]> = {
  node: ["nodeSeries", ["pressureM", "deliveredLps"]],
  link: ["linkSeries", ["flowLps", "velocityMps"]],
};
const UNSHOWN = ["id", "bbox", "verticesX", "verticesY", "extra", "routeStops"];

async function series(space: string, id: string, run: HydraulicsRun | undefined): Promise<Child> {
  if (!run)
    return [
      note("Time series come from the analysis hydraulics."),
      button("Run hydraulics", () => go({ tab: "analyses", analysis: "hydraulics", run: null })),
    ];
  const [table, columns] = SERIES[space];
  const rows = (await wholeTable(run.id, table, ["hour", ...columns], [id])) as number[][];
  return [
    warnings(run.isStale ? ["These series are from before the network last changed. Run hydraulics again."] : []),
    rows.length > 0 &&
      columns.map((name, at) =>
        curves(label(name), "Hour", label(name), [
          { name: label(name), rows: rows.map((row) => [row[0], row[at + 1]]) },
        ]),
      ),
  ];
}

/** Return an asset's properties and time series. `space` is the API's name for its space. */
export async function details({ network }: Page, space: string, id: string): Promise<Child> {
  const answer = await ask(DetailsDocument, { network: network.name, space, id });
  const properties = answer.network.properties as Properties | null;
  if (!properties) return warnings([`This network has no ${space} ${id}. Click another, or search by id.`]);
  const own = Object.entries(properties).filter(([name, value]) => !UNSHOWN.includes(name) && String(value) !== "");
  const extra = Object.entries<string>(JSON.parse(String(properties.extra ?? "{}")));
  const rows = own.map(([name, value]) => [
    label(name),
    name === "x" || name === "y" ? String(value) : shown(value, name),
  ]);
  return [
    h("h2", {}, `${label(String(properties.kind ?? space).replace("_", " "))} ${id}`),
    space === "link" && button("Shut off this pipe", () => go({ tab: "shutoff", pipe: id, failed: null })),
    grid([], [...rows, ...extra], "Details"),
    Object.hasOwn(SERIES, space) && (await series(space, id, answer.network.runs[0])),
  ];
}
