/** A network and a fork of it, side by side: the same analysis on both, in figures and on two maps. */
import { wholeTable } from "../api";
import { actions, back, heading, section } from "../components";
import { button, type Child, callout, field, grid, h, note, select } from "../dom";
import { percent, shown, type Value } from "../format";
import type { Page, View } from "../page";
import type { Scene } from "../scene";
import { revealMap } from "../slider";
import { all, go, one } from "../state";
import { declarationOf, type Options } from "./declarations";
import { assessmentOptions, compare, drawingOf, forkButtons } from "./forks";
import { actionPins, actionsOf, estimateNote, reportLinks } from "./plan-actions";
import { isReady, offersFor } from "./readiness";
import { type Findings, findingsOf, type Layer, layerOf, pairedScene, withChosen } from "./run-map";
import { failureOf, warningsOf } from "./run-notices";
import { fetchRun, isOver, progress, type Run } from "./run-progress";
import { task } from "./working";

const CHANGES_LISTED = 8;
const ACTIONS_PINNED = 5;
const ROUNDING = 1e-9;
const SIDES: [string, string] = ["Before", "After"];
/** These would change the network, or need a file, so they are no measure of a fork. */
const NO_MEASURES = ["gravity-trips", "ranking-agreement"];

function isSame(before: number, after: number): boolean {
  return Math.abs(after - before) <= ROUNDING * Math.abs(before);
}

/** Return how much a figure has changed, as a share of what it was. */
function changeText(before: unknown, after: unknown): string {
  if (typeof before !== "number" || typeof after !== "number") return "";
  if (isSame(before, after)) return "same";
  if (before <= 0) return after > before ? "more" : "less";
  return `${percent(Math.abs(after - before) / before)} ${after > before ? "more" : "less"}`;
}

function sideBySide(rows: Child[][]): Child {
  return h("div", { class: "compared" }, grid(["Figure", ...SIDES, "Change"], rows, "Before and after"));
}

/** Return the board's figures of two assessments. Each run's own plan for the future is no part of that. */
async function boardFigures(runs: Run[]): Promise<Child> {
  const [before, after] = await Promise.all(
    runs.map(({ id }) => wholeTable(id, "figures", ["figure", "label", "unit", "before"])),
  );
  const rows = before.flatMap(([figure, label, unit, was]) => {
    const now = after.find(([other]) => other === figure)?.[3] ?? null;
    const isShare = unit === "%";
    const isSaid = isShare || String(label).toLowerCase().includes(String(unit));
    const name = [String(label), !isSaid && h("small", {}, String(unit))];
    const text = (value: Value) => (isShare && typeof value === "number" ? percent(value / 100) : shown(value));
    return was === null && now === null ? [] : [[name, text(was), text(now), changeText(was, now)]];
  });
  return sideBySide(rows);
}

function summaryFigures(runs: Run[], [before, after]: Findings[]): Child {
  const [was, now] = runs.map(({ summary }) => summary as Options);
  const rows = before.figures
    .filter(({ isDiagnostic }) => !isDiagnostic)
    .map(({ name, label, text }) => {
      const other = after.figures.find((figure) => figure.name === name);
      return [label, text, other?.text ?? "–", changeText(was[name], now[name])];
    });
  return rows.length > 0 && sideBySide(rows);
}

function lossHeadline(runs: Run[]): Child {
  const [was, now] = runs.map(({ summary }) => summary as { lossPerYear: number; lossUnit: string });
  const change = changeText(was.lossPerYear, now.lossPerYear);
  const text =
    change === "same"
      ? `The expected loss stays at ${shown(was.lossPerYear)} ${was.lossUnit} a year.`
      : `The expected loss goes from ${shown(was.lossPerYear)} to ${shown(now.lossPerYear)} ${was.lossUnit} a year: ${change}.`;
  return h("p", { class: "headline" }, text);
}

/** Return the assets whose value on the map has changed most. Segments are numbered anew, so they have no such list. */
function largestChanges([before, after]: (Layer | undefined)[]): Child {
  if (!before || !after || before.space === "segment" || before.style !== "SCALE" || before.title !== after.title)
    return null;
  const { space, unit } = before;
  const changed: { id: string; was: number; now: number }[] = [];
  for (const [row, was] of before.values.entries()) {
    if (typeof was !== "number") continue;
    const id = before.drawing.idOf(space, row);
    const now = after.values[after.drawing.rows(space, [id])[0]];
    if (typeof now === "number" && !isSame(was, now)) changed.push({ id, was, now });
  }
  changed.sort((a, b) => Math.abs(b.now - b.was) - Math.abs(a.now - a.was));
  const show = (id: string) => {
    go({ space, id, found: id });
    revealMap();
  };
  const rows = changed.slice(0, CHANGES_LISTED).map(({ id, was, now }) => {
    const link = button(id, () => show(id), { class: "link", "aria-current": one("id") === id || null });
    return [link, shown(was * unit.factor), shown(now * unit.factor)];
  });
  return (
    rows.length > 0 && section("Largest changes", note(before.title), grid(["Id", ...SIDES], rows, "Largest changes"))
  );
}

/** Return the choice of an analysis that runs on a network and on its fork, and the button that does that. */
export async function comparer(page: Page, fork: string, chosen = "assessment"): Promise<Child> {
  if (page.session.role === "read") return null;
  const measures = (await offersFor(page)).filter(
    (offer) =>
      offer.name === chosen ||
      (isReady(offer) &&
        (!offer.makesPlan || offer.name === "assessment") &&
        !NO_MEASURES.includes(offer.name) &&
        offer.parameters.every(({ type }) => type !== "file")),
  );
  const choices = measures.map(({ name, title }): [string, string] => [name, title]);
  const list = select("Compare the whole network by", choices, chosen);
  const start = async () => {
    const options = list.value === "assessment" ? await assessmentOptions(page.network.name) : {};
    await compare(page, fork, list.value, options);
  };
  return [field("Compare the whole network by", list), actions(task("Compare", "Queueing…", start))];
}

/** Return the warnings of both runs. One that only one of them has says which. */
function jointWarnings(runs: Run[]): string[] {
  const isShared = (text: string) => runs.every(({ warnings }) => warnings.includes(text));
  const texts = runs.flatMap(({ warnings }, at) =>
    warnings.map((text) => (isShared(text) ? text : `${SIDES[at]}: ${text}`)),
  );
  return [...new Set(texts)];
}

/** Return the first actions of the plan that made the fork, as pins. */
async function triedActions({ drawing }: Page, [before, after]: Run[]): Promise<Scene> {
  const [run, fork] = all("tried");
  if (before.analysis !== "assessment" || run !== before.id || fork !== after.network) return {};
  const steps = await actionsOf(drawing, run, ACTIONS_PINNED);
  const pins = actionPins(steps, (at) => go({ compared: null, tried: null, plan: run, action: String(at) }));
  return { pins, pinLabels: [["action", "Action"]] };
}

async function results(page: Page, runs: Run[]): Promise<View> {
  const [before, after] = runs;
  const fork = page.networks.find(({ name }) => name === after.network);
  if (!fork) throw new Error(`The fork ${after.network} has been deleted.`);
  const isAssessment = before.analysis === "assessment";
  const [analysis, forkDrawing, findings, links] = await Promise.all([
    declarationOf(before.analysis),
    drawingOf(fork),
    Promise.all(runs.map(({ id }) => findingsOf(id))),
    isAssessment && reportLinks(before.id, after.id),
  ]);
  const layers = await Promise.all([layerOf(page, before), layerOf({ ...page, drawing: forkDrawing }, after)]);
  const again = () => compare(page, fork.name, before.analysis, before.parameters as Options);
  const stale = "One of the two networks has changed since, so this comparison is stale.";
  const content = [
    isAssessment
      ? lossHeadline(runs)
      : findings.map(({ finding }, at) => h("p", {}, h("b", {}, `${SIDES[at]}: `), finding)),
    runs.some(({ isStale }) => isStale) &&
      callout("warn", stale, page.session.role !== "read" && task("Compare again", "Queueing…", again)),
    isAssessment ? await boardFigures(runs) : summaryFigures(runs, findings),
    estimateNote(before),
    links && actions(links),
    warningsOf(page, { ...before, warnings: jointWarnings(runs) }, analysis),
    largestChanges(layers),
  ];
  const [first, second] = pairedScene(layers);
  const whole = { ...first, focus: { key: after.id, points: page.drawing.corners } };
  const changed = { ...second, ...(await triedActions(page, runs)) };
  const beside: Scene["beside"] = { labels: SIDES, scene: withChosen(changed, forkDrawing), drawing: forkDrawing };
  return { content, scene: { ...withChosen(whole, page.drawing), beside } };
}

/** Return the two runs that the state names, side by side, or their progress. */
export async function comparison(page: Page): Promise<View> {
  const runs = await Promise.all(all("compared").map(fetchRun));
  const [before, after] = runs;
  if (before.network !== page.network.name || before.analysis !== after.analysis)
    throw new Error(`These runs do not compare ${page.network.name} with another network.`);
  const analysis = await declarationOf(before.analysis);
  const failed = runs.find((run) => isOver(run) && run.status !== "SUCCEEDED");
  const replace = (id: string) => go({ compared: runs.map((run) => (run === failed ? id : run.id)) });
  let view: View;
  if (failed) view = { content: failureOf(page, failed, analysis, replace), scene: {} };
  else if (runs.every(isOver)) view = await results(page, runs);
  else view = { content: progress(page, runs), scene: {} };
  const isFork = page.networks.some(({ name, forkOf }) => name === after.network && forkOf);
  const leave = { compared: null, tried: null, space: null, id: null };
  const content = [
    back("The plan", () => go(leave)),
    heading("Before and after", `${analysis.title} of ${before.network} and of ${after.network}`),
    view.content,
    runs.every(isOver) &&
      section(
        "The fork",
        await comparer(page, after.network, before.analysis),
        isFork && actions(forkButtons(page, after.network, { tab: "overview" }, leave)),
      ),
  ];
  return { ...view, content };
}
