/** Carries a run's plan out on a fork, and sets the fork beside the network. */
import { Columns2 } from "lucide";
import { ApplyPlanDocument } from "../../generated/queries";
import { ask, wholeTable } from "../api";
import { actions } from "../components";
import { type Child, field, select } from "../dom";
import { quantity, shown } from "../format";
import type { Page } from "../page";
import { amend } from "../state";
import { declarationOf, type Options } from "./declarations";
import { assessmentOptions, compare, freeName } from "./forks";
import type { Run } from "./run-progress";
import { task } from "./working";

/** The analysis that shows what a plan is for, with any options of its own. Other plans are shown by the assessment. */
const SHOWN_BY: Record<string, [analysis: string, options?: Options]> = {
  "pipe-replacement": ["break-risk"],
  "pipe-twinning": ["weighted-betweenness"],
  "sensor-placement": ["sensor-placement", { sensors: 0, objective: "total", maxVolumeM3: null }],
  "rationing-zones": ["hydraulics", { durationH: null }],
  "road-reinforcement": ["percolation"],
};
/** The analyses that make several plans, with the table and the column that tell those apart. */
const CHOICES: Record<string, { label: string; table: string; column: string; startsAt: 0 | -1 }> = {
  "pipe-replacement": { label: "Budget to try", table: "budgets", column: "budget", startsAt: -1 },
  "rationing-zones": { label: "Zone to shut", table: "zones", column: "zone", startsAt: 0 },
};

/** Return the analysis that compares a run's plan, and the options for it that agree with the run's. */
async function measureOf(run: Run): Promise<[string, Options]> {
  const planned = run.parameters as Options;
  // Without a model there is no pressure to compare, but who is left without a source can still be seen.
  const [name, own] = planned.hydraulicCheck === false ? ["segments"] : (SHOWN_BY[run.analysis] ?? ["assessment"]);
  const shared = (await declarationOf(name)).parameters.filter(({ name }) => name in planned && name !== "budget");
  const earlier = name === "assessment" ? await assessmentOptions(run.network) : {};
  return [name, { ...earlier, ...Object.fromEntries(shared.map(({ name }) => [name, planned[name]])), ...own }];
}

async function choiceList(run: Run): Promise<HTMLSelectElement | undefined> {
  const choice = CHOICES[run.analysis];
  if (!choice) return undefined;
  const values = (await wholeTable(run.id, choice.table, [choice.column]))
    .flat()
    .map(Number)
    .toSorted((a, b) => a - b);
  // Without prices, a budget is a length.
  const isLength = choice.column === "budget" && [(run.parameters as Options).cost ?? []].flat().length === 0;
  const options = values.map((value): [string, string] => [
    String(value),
    isLength ? `${quantity(value, "lengthM")} of pipe` : shown(value),
  ]);
  return options.length > 1 ? select(choice.label, options, String(values.at(choice.startsAt))) : undefined;
}

/** Return the button that tries a run's plan, with the choice among its plans if it has several. */
export async function trial(page: Page, run: Run): Promise<Child> {
  const isEmpty = (run.summary as Options).actions === 0;
  if (run.isStale || isEmpty || page.session.role === "read") return null;
  const list = await choiceList(run);
  const carryOut = async () => {
    const name = freeName(page, "plan");
    await ask(ApplyPlanDocument, { run: run.id, name, choice: list ? Number(list.value) : null });
    // The comparison marks this run's actions on that fork.
    amend({ tried: [run.id, name] });
    if (run.analysis === "assessment") await compare(page, name, run.analysis, {}, run);
    else await compare(page, name, ...(await measureOf(run)));
  };
  const doing = "Carrying the plan out on a copy of the network…";
  return [
    list && field(CHOICES[run.analysis].label, list),
    actions(task("Try the plan", doing, carryOut, { class: "primary" }, Columns2)),
  ];
}
