/** Where a network's assessment stands: not made yet, under way, failed or out of date. */
import { Gauge } from "lucide";
import {
  AssessDocument,
  AssessmentProgressDocument,
  type AssessmentTryFragment,
  CancelAssessmentDocument,
} from "../../generated/queries";
import { ask, Unreachable } from "../api";
import { actions, card, empty } from "../components";
import { attempt, button, type Child, callout, fill, h, note, problem } from "../dom";
import type { Page } from "../page";
import { refresh } from "../state";
import type { Assessment } from "./overview";

type Try = AssessmentTryFragment;

const POLL_MS = 500;
const STALE = "The network has changed since this assessment, so its figures may be wrong.";
const READ_ONLY = "Your token may only read. Ask someone with the role analyse to assess it.";

const isUnderWay = ({ status }: Try) => status === "QUEUED" || status === "RUNNING";

function startButton({ network, session }: Page, label: string, status: HTMLElement, parameters?: unknown): Child {
  if (session.role === "read") return note(READ_ONLY);
  const work = async () => {
    await ask(AssessDocument, { network: network.name, parameters });
    refresh();
  };
  const start = button(label, () => attempt(start, status, "Starting…", work), { class: "primary" });
  return start;
}

function progress({ session }: Page, first: Try): Child {
  const bar = h("progress", { "aria-label": "Progress of the assessment" });
  const stage = h("small", { role: "status" }, "Waiting for a worker");
  const status = h("div");
  const stop = () => ask(CancelAssessmentDocument, { id: first.id });
  const cancel = button("Cancel", () => attempt(cancel, status, "Cancelling…", stop));
  async function poll() {
    if (!bar.isConnected) return;
    try {
      const { run } = await ask(AssessmentProgressDocument, { id: first.id });
      if (!isUnderWay(run)) return refresh();
      if (run.progress.total) Object.assign(bar, { max: run.progress.total, value: run.progress.done });
      else bar.removeAttribute("value");
      if (run.status === "RUNNING") fill(stage, run.progress.stage || "Starting");
    } catch (error) {
      if (!(error instanceof Unreachable)) return fill(status, problem(error));
    }
    setTimeout(poll, POLL_MS);
  }
  setTimeout(poll, POLL_MS);
  return card(h("b", {}, "Assessing…"), bar, stage, session.role !== "read" && actions(cancel), status);
}

/** Return where the assessment stands, with what to do about it. `newest` is the latest try, whatever came of it. */
export function assessmentStatus(page: Page, assessment: Assessment | null, newest?: Try): Child {
  if (newest && isUnderWay(newest)) return [progress(page, newest), assessment?.isStale && callout("warn", STALE)];
  const status = h("div");
  const failure = newest?.error && problem(`The last assessment failed: ${newest.error.message}`);
  if (!assessment) {
    const text =
      "An assessment works out the loss to expect in a year, colours the map by risk and ranks what to fix first.";
    return [failure, empty(Gauge, "Not assessed yet", text, startButton(page, "Assess this network", status)), status];
  }
  const again = startButton(page, "Assess again", status, assessment.parameters);
  return [failure, assessment.isStale && callout("warn", STALE, again), status];
}
