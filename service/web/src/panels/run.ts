/** One run: its progress, and then its finding, its map, its charts and its tables. */
import { Download, SlidersHorizontal } from "lucide";
import { runChart } from "../charts";
import { back, facts, fold, heading, list, section } from "../components";
import { button, type Child, h, icon, note, select } from "../dom";
import { moment } from "../format";
import type { Page, View } from "../page";
import type { Scene } from "../scene";
import { amend, go, one } from "../state";
import { type Analysis, declarationOf, type Options } from "./declarations";
import { trial } from "./plan-trial";
import { type Findings, findingsOf, resultScene, withChosen } from "./run-map";
import { changeOptions, failureOf, staleNote, warningsOf } from "./run-notices";
import { allOptions, FRESH_RUN, FRESH_TABLE, optionsText } from "./run-options";
import { fetchRun, isOver, progress, type Run } from "./run-progress";
import { fetchRows, isFiltered, type Rows, tableView } from "./run-table";

function open(run: string): void {
  go({ ...FRESH_RUN, run });
}

/** Return the table that the state names, or else the first that has rows. */
async function chosenTable(run: Run, { tables }: Analysis): Promise<Rows> {
  const named = tables.find(({ name }) => name === one("table"));
  let rows = await fetchRows(run.id, named ?? tables[0]);
  for (const next of named || isFiltered() ? [] : tables.slice(1)) {
    if (rows.totalCount) break;
    rows = await fetchRows(run.id, next);
  }
  return rows;
}

function figureList(figures: Findings["figures"]): Child {
  return figures.length > 0 && facts(figures.map(({ label, text }) => [label, text]));
}

function fileList({ files }: Findings): Child {
  const items = files.map(({ name, description, url }) => ({
    lead: icon(Download),
    title: h("a", { href: `.${url}`, download: true }, name),
    detail: description,
  }));
  return items.length > 0 && section("Files", list("Files", items));
}

async function result(page: Page, run: Run, analysis: Analysis): Promise<View> {
  const { drawing } = page;
  const [findings, table, tryIt] = await Promise.all([
    findingsOf(run.id),
    chosenTable(run, analysis),
    analysis.makesPlan && trial(page, run),
  ]);
  const { declared } = table;
  // A filter belongs to one table, so the state has to name that.
  if (declared !== analysis.tables[0]) amend({ table: declared.name });
  const tables = analysis.tables.map(({ name, label }): [string, string] => [name, label]);
  const figures = findings.figures.filter(({ isDiagnostic }) => !isDiagnostic);
  const diagnostics = findings.figures.filter(({ isDiagnostic }) => isDiagnostic);
  // Segments are numbered anew at each revision.
  const fitsSegments = run.revision === drawing.revision;
  const content = [
    h("p", { class: "headline" }, findings.finding),
    staleNote(page, run, analysis, open),
    warningsOf(page, run, analysis),
    tryIt,
    // One bar has nothing to be compared with.
    findings.charts.filter(({ categories, series }) => categories.length * series.length !== 1).map(runChart),
    figures.length > 0 && section("Figures", figureList(figures)),
    section(
      "Tables",
      tables.length > 1 && select("Table", tables, declared.name, (name) => go({ ...FRESH_TABLE, table: name })),
      note(declared.description),
      tableView(drawing, table, fitsSegments),
    ),
    fileList(findings),
    fold("Options", allOptions(analysis, run.parameters as Options)),
    diagnostics.length > 0 && fold("Diagnostics", figureList(diagnostics)),
  ];
  const scene: Scene = {
    focus: { key: run.id, points: drawing.corners },
    ...(await resultScene(page, run, table)),
    pickable: ["link", "mark", "node"],
    pick: ({ space, row }) => go({ tab: "map", space, id: drawing.idOf(space, row), found: null }),
  };
  return { content, scene: withChosen(scene, drawing), isWide: true };
}

/** Return the panel of the run that the state names: its progress, its result, or why it has none. */
export async function runView(page: Page): Promise<View> {
  const run = await fetchRun(one("run"));
  if (run.network !== page.network.name) throw new Error(`That run belongs to the network ${run.network}.`);
  const analysis = await declarationOf(run.analysis);
  const top = [
    back("All analyses", () => go({ ...FRESH_RUN, analysis: null })),
    heading(
      analysis.title,
      `${optionsText(analysis, run.parameters as Options)} · ${moment(run.createdAt)}`,
      button("Change options", () => changeOptions(run), { class: "quiet" }, SlidersHorizontal),
    ),
  ];
  if (run.status !== "SUCCEEDED")
    return { content: [top, isOver(run) ? failureOf(page, run, analysis, open) : progress(page, [run])], scene: {} };
  const view = await result(page, run, analysis);
  return { ...view, content: [top, view.content] };
}
