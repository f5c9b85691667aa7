/** The charts of each analysis. */
import { wholeTable } from "../api";
import { type Curve, curves, histogram } from "../charts";
import type { Child } from "../dom";
import { label, shown, type Value } from "../format";

interface Plot {
  title: string;
  table: string;
  x: string;
  y: string[];
  yLabel?: string;
  /** One curve for each value of this column. */
  by?: string;
  hasInterval?: boolean;
}

const removal = { table: "curve", x: "removedShare", by: "order" };
const quake = { table: "indices", x: "hour", by: "pgaG", hasInterval: true };
const PLOTS: Record<string, Plot[]> = {
  hydraulics: [
    { title: "Demand and delivery", table: "system", x: "hour", y: ["demandLps", "deliveredLps"], yLabel: "L/s" },
  ],
  attack: [
    { title: "Size left as pipes are removed", ...removal, y: ["sizeRatio"] },
    { title: "Efficiency left as pipes are removed", ...removal, y: ["efficiencyRatio"] },
  ],
  percolation: [
    { title: "The largest component", ...removal, y: ["gc"], yLabel: "Nodes" },
    { title: "The second largest component", ...removal, y: ["sc"], yLabel: "Nodes" },
    { title: "Accessibility by threshold", table: "thresholds", x: "phi", by: "order", y: ["accessibility"] },
  ],
  "road-reinforcement": [
    {
      title: "The critical threshold as each candidate is reinforced",
      table: "sweep",
      x: "a",
      by: "candidate",
      y: ["criticalPhi"],
    },
  ],
  "pipe-replacement": [
    {
      title: "Benefit for each budget",
      table: "budgets",
      x: "budget",
      y: ["segmentModelLps", "pipeModelLps"],
      yLabel: "L/s",
    },
  ],
  "valve-placement": [{ title: "Expected loss after each valve", table: "valves", x: "step", y: ["expectedLossLps"] }],
  "sensor-placement": [
    { title: "Worst intrusion for each number of sensors", table: "curve", x: "sensors", y: ["worstVolumeM3"] },
  ],
  earthquake: [
    { title: "Domestic supply ratio, with its 95% interval", ...quake, y: ["sL"] },
    { title: "Domestic service ratio, with its 95% interval", ...quake, y: ["rL"] },
    { title: "Fire supply ratio, with its 95% interval", ...quake, y: ["sF"] },
    { title: "Fire service ratio, with its 95% interval", ...quake, y: ["rF"] },
  ],
};

async function plot(run: string, { title, table, x, y, yLabel, by, hasInterval }: Plot): Promise<Child> {
  const lines: Curve[] = [];
  for (const name of y) {
    const columns = [x, name, ...(hasInterval ? [`${name}Low`, `${name}High`] : [])];
    const groups = new Map<Value, Curve["rows"]>();
    for (const row of await wholeTable(run, table, by ? [...columns, by] : columns)) {
      const key = by ? row[columns.length] : label(name);
      const [, value] = row;
      if (value === null) continue;
      const rows = groups.get(key) ?? [];
      rows.push(row.slice(0, columns.length) as number[]);
      groups.set(key, rows);
    }
    for (const [key, rows] of groups) lines.push({ name: by === "pgaG" ? `${shown(key)} g` : shown(key), rows });
  }
  return lines.length > 0 && curves(title, label(x), yLabel ?? label(y[0]), lines, hasInterval);
}

/** Return the charts of a run. */
export function runCharts(run: string, analysis: string): Promise<Child[]> {
  return Promise.all((PLOTS[analysis] ?? []).map((one) => plot(run, one)));
}

/** Return the histogram of a column, if it has more than one number. */
export function spread(table: string, column: string, values: Value[]): Child {
  const numbers = values.filter((value) => typeof value === "number");
  return (
    numbers.length > 1 &&
    histogram(`How ${label(table).toLowerCase()} are spread`, label(column), label(table), numbers)
  );
}
