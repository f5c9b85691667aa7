/** One run: its progress, and then its result. */
import {
  ApplyPlanDocument,
  CancelRunDocument,
  MapImageDocument,
  RunDocument,
  type RunQuery,
} from "../../generated/queries";
import { ask } from "../api";
import { attempt, button, type Child, fill, grid, h, problem, select, warnings } from "../dom";
import { spaceOf } from "../drawing";
import { label, moment, shown, type Value } from "../format";
import type { Page, View } from "../page";
import { type Scene, withSelected } from "../scene";
import { go, one } from "../state";
import type { Analysis } from "./declarations";
import { runCharts } from "./run-charts";
import { fetchRows, onMap, rankedTable } from "./run-table";

type Run = RunQuery["run"];

const POLL_MS = 400;
const NO_WORKER_AFTER_MS = 10_000;
const LEVELS: [string, string][] = [
  ["#800026", "Ground: very high"],
  ["#e31a1c", "High"],
  ["#fd8d3c", "Moderate"],
  ["#fed976", "Low"],
  ["#ffffcc", "Stable"],
];

const fetchRun = async (id: string) => (await ask(RunDocument, { id })).run;
const isOver = ({ status }: Run) => status !== "QUEUED" && status !== "RUNNING";
const again = (run: Run) => button("Run it again", () => go({ analysis: run.analysis, run: null }));

function stageText(run: Run, waitedMs: number): string {
  if (run.status === "QUEUED") {
    if (waitedMs <= NO_WORKER_AFTER_MS) return "Queued";
    return "Queued: the workers are busy, or none is running (`cutset worker` starts one).";
  }
  const { done, total } = run.progress;
  const stage = run.progress.stage || "Starting";
  return total ? `${stage}: ${shown(done)} of ${shown(total)}` : stage;
}

/** Return the raster that a run has made, if it has made one. */
async function imageOf(run: Run): Promise<Scene["image"]> {
  if (run.files.length === 0) return undefined;
  const { mapImage } = (await ask(MapImageDocument, { id: run.id })).run;
  return mapImage ? { ...mapImage, legend: LEVELS } : undefined;
}

function progress(page: Page, first: Run): Child {
  const bar = h("progress", { "aria-label": "Progress" });
  const stage = h("p", { role: "status" }, "Queued");
  const status = h("div");
  const since = Date.now();
  const cancel = button("Cancel", () =>
    attempt(cancel, status, "Cancelling…", () => ask(CancelRunDocument, { id: first.id })),
  );
  async function poll() {
    if (one("run") !== first.id || (!bar.isConnected && Date.now() - since > NO_WORKER_AFTER_MS)) return;
    try {
      const run = await fetchRun(first.id);
      if (isOver(run)) {
        if (bar.isConnected) await page.reload();
        return;
      }
      const { done, total } = run.progress;
      if (total) Object.assign(bar, { max: total, value: done });
      else bar.removeAttribute("value");
      fill(stage, stageText(run, Date.now() - since));
      if (!cancel.disabled) fill(status, warnings(run.warnings));
    } catch (error) {
      fill(status, problem(error));
    }
    setTimeout(poll, POLL_MS);
  }
  setTimeout(poll, POLL_MS);
  return [bar, stage, page.session.role !== "read" && cancel, status];
}

function applyButton(page: Page, run: Run): Child {
  const status = h("div");
  const name = `${run.network.slice(0, 60)} ${run.analysis} ${run.id.slice(0, 4)}`;
  const apply = button("Try the plan on a fork", () =>
    attempt(apply, status, "Forking…", async () => {
      await ask(ApplyPlanDocument, {
        run: run.id,
        name,
      });
      await page.reload();
      go({ network: name, tab: "map" }, true);
    }),
  );
  return [apply, status];
}

async function result(page: Page, run: Run, analysis: Analysis): Promise<View> {
  const { drawing } = page;
  let declared = analysis.tables.find(({ name }) => name === one("table")) ?? analysis.tables[0];
  let table = await fetchRows(run.id, declared);
  if (!table.totalCount && !one("table") && analysis.tables[1]) {
    declared = analysis.tables[1];
    table = await fetchRows(run.id, declared);
  }
  // Segments are numbered anew at each revision.
  const fitsSegments = run.revision === drawing.revision;
  const mapped = (declared.name === "zones" && analysis.tables.find(({ name }) => name === "segments")) || declared;
  const isMappable = fitsSegments || !mapped.columns.some(({ name }, at) => name === "segment" && at === 0);
  const [[shape, histogram], charts] = await Promise.all([
    isMappable
      ? onMap(drawing, run.id, mapped, mapped === declared ? table : await fetchRows(run.id, mapped))
      : ([{}, null] as [Scene, Child]),
    runCharts(run.id, run.analysis),
  ]);
  const scene: Scene = { ...shape, image: await imageOf(run) };
  const summary = run.summary as Record<string, Value>;
  const figures = analysis.summary.filter(({ name }) => summary[name] != null);
  const tables = analysis.tables.map(({ name }): [string, string] => [name, label(name)]);
  const content = [
    run.isStale &&
      h(
        "div",
        { class: "warning" },
        `This result is for revision ${run.revision}, and the network has changed since. `,
        again(run),
      ),
    warnings(run.warnings),
    h(
      "dl",
      {},
      figures.map(({ name, description }) =>
        h("div", { title: description }, h("dt", {}, label(name)), h("dd", {}, shown(summary[name]))),
      ),
    ),
    charts,
    histogram,
    h(
      "div",
      { class: "actions" },
      select("Table", tables, declared.name, (name) => go({ table: name, sort: null, up: null, page: null })),
      h("small", {}, declared.description),
    ),
    rankedTable(drawing, declared, table, fitsSegments),
    run.files.length > 0 &&
      grid(
        [],
        run.files.map(({ name, description, url }) => [h("a", { href: `.${url}`, download: true }, name), description]),
        "Files",
      ),
    analysis.makesPlan && !run.isStale && page.session.role !== "read" && applyButton(page, run),
  ];
  const space = one("space") === "mark" ? "mark" : spaceOf(one("space"));
  const picking: Scene = {
    ...scene,
    pickable: ["link", "mark", "node"],
    pick: (asset) => go({ tab: "map", space: asset.space, id: drawing.ids[asset.space][asset.row], found: null }),
  };
  const whole = { ...picking, focus: { key: run.id, points: drawing.nodes } };
  return {
    content,
    scene: space && one("id") ? withSelected(whole, drawing, space, one("id"), one("found") !== "") : whole,
    isWide: true,
  };
}

/** Return the panel of the run that the state names: its progress, its result, or why it has none. */
export async function runView(page: Page, analyses: Analysis[]): Promise<View> {
  const run = await fetchRun(one("run"));
  const analysis = analyses.find(({ name }) => name === run.analysis);
  if (run.network !== page.network.name || !analysis)
    throw new Error(`That run belongs to the network ${run.network}.`);
  const heading = [
    button("← All analyses", () => go({ run: null, space: null, id: null }), { class: "link" }),
    h("h2", {}, label(run.analysis), h("small", {}, moment(run.createdAt))),
  ];
  if (run.status === "SUCCEEDED") {
    const view = await result(page, run, analysis);
    return { ...view, content: [heading, view.content] };
  }
  const ended = run.error
    ? problem(run.error.message, again(run))
    : [h("p", {}, "This run was cancelled, and nothing of it is kept."), again(run)];
  return { content: [heading, isOver(run) ? ended : progress(page, run)], scene: {} };
}
