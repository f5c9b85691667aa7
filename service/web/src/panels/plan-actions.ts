/** The actions of an assessment, in a list and on the map, and the files that tell of them. */
import { Download, FileText } from "lucide";
import { ReportLinksDocument } from "../../generated/queries";
import { ask, tableOf } from "../api";
import { linkButton, list } from "../components";
import { type Child, note } from "../dom";
import type { Drawing, Point } from "../drawing";
import { shown, unitSystem } from "../format";
import { pinSign } from "../map/pins";
import type { Pin } from "../scene";
import type { Options } from "./declarations";
import type { Run } from "./run-progress";

export interface Action {
  rank: number;
  action: string;
  why: string;
  cost: number;
  lossAvoided: number;
  link: string;
  point?: Point;
}

const COLUMNS = ["rank", "action", "why", "cost", "lossAvoided", "link", "x", "y"];

/** Return the first actions of an assessment, each with its place on the map. */
export async function actionsOf(drawing: Drawing, run: string, first: number): Promise<Action[]> {
  const { rows } = await tableOf(run, "actions", { columns: COLUMNS, first });
  const records = rows.map((row) => Object.fromEntries(COLUMNS.map((name, at) => [name, row[at]])));
  const placed = records.filter(({ x, y }) => x !== null && y !== null);
  const points = await drawing.onMap(placed.map(({ x, y }) => [x, y] as Point));
  return records.map((record) => {
    const [row] = drawing.rows("link", [String(record.link)]);
    const middle = row === undefined ? undefined : drawing.middle({ space: "link", row });
    return { ...(record as unknown as Action), point: points[placed.indexOf(record)] ?? middle };
  });
}

/** Return the list of some actions. `show` is given the position of the one that is pressed. */
export function actionList(actions: Action[], lossUnit: string, show: (at: number) => void, current?: number): Child {
  const items = actions.map(({ rank, action, why, cost, lossAvoided }, at) => ({
    lead: pinSign("action", String(rank)),
    title: action,
    detail: [`Costs ${shown(cost)}, and avoids ${shown(lossAvoided)} ${lossUnit} a year. `, why],
    key: `action ${at}`,
    isCurrent: at === current,
    onclick: () => show(at),
  }));
  return list("Actions", items);
}

/** Return the note that an assessment's customers are an estimate, if they are. */
export function estimateNote({ summary }: Run): Child {
  const isEstimated = (summary as Options).customersAreEstimated === true;
  return isEstimated && note("The network has no data on its customers, so their numbers are estimates.");
}

/** Return a numbered pin for each action. */
export function actionPins(actions: Action[], show: (at: number) => void): Pin[] {
  return actions.flatMap(({ point, rank, action }, at): Pin[] =>
    point ? [{ point, look: "action", text: String(rank), title: `${rank}: ${action}`, click: () => show(at) }] : [],
  );
}

/** Return the links to an assessment's report, beside a second one if that is given, and to its action list. */
export async function reportLinks(id: string, beside?: string): Promise<Child> {
  const { report } = (await ask(ReportLinksDocument, { id, beside })).run;
  if (!report) return null;
  const url = `.${report.url}&units=${unitSystem().toLowerCase()}`;
  return [
    linkButton(beside ? "Report on both" : "Report", url, { target: "_blank" }, FileText),
    linkButton("Actions as xlsx", `.${report.actionsXlsxUrl}`, { download: true }, Download),
    linkButton("GeoPackage", `.${report.actionsGpkgUrl}`, { download: true }, Download),
  ];
}
