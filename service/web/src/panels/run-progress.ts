/** Runs that are under way. */
import { CancelRunDocument, RunDocument, type RunQuery } from "../../generated/queries";
import { advised } from "../advice";
import { ask } from "../api";
import { actions } from "../components";
import { type Child, fill, h } from "../dom";
import { shown, unitSystem } from "../format";
import type { Page } from "../page";
import { task } from "./working";

export type Run = RunQuery["run"];

const POLL_MS = 400;
const NO_WORKER_AFTER_MS = 10_000;

/** Return a run as it stands now. */
export async function fetchRun(id: string): Promise<Run> {
  return (await ask(RunDocument, { id, units: unitSystem() })).run;
}

/** Return whether a run has ended, in whatever way. */
export function isOver({ status }: Pick<Run, "status">): boolean {
  return status !== "QUEUED" && status !== "RUNNING";
}

/** Redraw the page once all these runs are over, if an element is still on it. Until then `tell` gets the first left. */
export function whenOver(page: Page, element: Element, ids: string[], tell?: (run: Run) => void): void {
  const since = Date.now();
  let wasShown = false;
  async function poll() {
    wasShown ||= element.isConnected;
    if (!element.isConnected && (wasShown || Date.now() - since > NO_WORKER_AFTER_MS)) return;
    try {
      const waiting = (await Promise.all(ids.map(fetchRun))).find((run) => !isOver(run));
      if (waiting) tell?.(waiting);
      // A run may change its network, so that is read again too.
      else if (element.isConnected) return await page.reload();
    } catch {
      // The frame tells of a lost connection, and the next try may get through.
    }
    setTimeout(poll, POLL_MS);
  }
  setTimeout(poll, POLL_MS);
}

function stageText(run: Run, waitedMs: number): string {
  if (run.status === "QUEUED")
    return waitedMs <= NO_WORKER_AFTER_MS ? "Queued" : "Queued: the server's workers are busy, or none is running.";
  const { done, total } = run.progress;
  const stage = run.progress.stage || "Starting";
  return total ? `${stage}: ${shown(done)} of ${shown(total)}` : stage;
}

/** Return the progress of some runs, which redraws the page when they are over. */
export function progress(page: Page, runs: Pick<Run, "id" | "status">[]): Child {
  const ids = runs.filter((run) => !isOver(run)).map(({ id }) => id);
  const bar = h("progress", { "aria-label": "Progress" });
  const stage = h("p", { role: "status" }, "Queued");
  const early = h("div");
  const since = Date.now();
  whenOver(page, bar, ids, (run) => {
    const { done, total } = run.progress;
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    const text = stageText(run, Date.now() - since);
    if (stage.textContent !== text) fill(stage, text);
    if (early.childElementCount !== run.warnings.length)
      fill(
        early,
        run.warnings.map((warning) => advised(warning)),
      );
  });
  const cancel = async () => {
    for (const run of await Promise.all(ids.map(fetchRun)))
      if (!isOver(run)) await ask(CancelRunDocument, { id: run.id });
  };
  return [bar, stage, page.session.role !== "read" && actions(task("Cancel", "Cancelling…", cancel)), early];
}
