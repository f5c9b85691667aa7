/** What to know about a run: its warnings, that it is stale, or why it has no result. */
import { RefreshCw } from "lucide";
import { advised, advisedProblem, camelCase, type Setting } from "../advice";
import { fold } from "../components";
import { button, type Child, callout } from "../dom";
import type { Page } from "../page";
import { go } from "../state";
import { type Analysis, labelsOf, type Options } from "./declarations";
import { startRun } from "./form";
import { directControl } from "./readiness";
import { FRESH_RUN, isUpload } from "./run-options";
import type { Run } from "./run-progress";
import { task } from "./working";

const WARNINGS_SHOWN = 2;

/** Open the form of a run's analysis, filled in with the run's options, and with the focus on one of them. */
export function changeOptions({ id, analysis }: Pick<Run, "id" | "analysis">, fix: string | null = null): void {
  go({ ...FRESH_RUN, tab: "analyses", analysis, like: id, fix });
}

function settingOf(page: Page, run: Run, analysis: Analysis): Setting {
  const fields = labelsOf(analysis);
  const tables = Object.fromEntries(analysis.tables.map(({ name, label }) => [camelCase(name), label]));
  const control = (subject: string) =>
    fields[subject]
      ? button(`Change “${fields[subject]}”`, () => changeOptions(run, subject))
      : directControl(page, subject);
  return { fields, tables, control };
}

/** Return a run's warnings. Beyond the first few they are folded, so that the result stays in view. */
export function warningsOf(page: Page, run: Run, analysis: Analysis): Child {
  const boxes = run.warnings.map((text) => advised(text, settingOf(page, run, analysis)));
  if (boxes.length <= WARNINGS_SHOWN + 1) return boxes;
  return [
    boxes.slice(0, WARNINGS_SHOWN),
    fold(`More warnings (${boxes.length - WARNINGS_SHOWN})`, boxes.slice(WARNINGS_SHOWN)),
  ];
}

/** Return the button that runs an analysis again with the same options. `open` is given the new run's id. */
function again({ session }: Page, run: Run, analysis: Analysis, open: (id: string) => void): Child {
  if (session.role === "read") return null;
  const options = run.parameters as Options;
  const files = analysis.parameters.filter(({ type }) => type === "file").flatMap(({ name }) => options[name] ?? []);
  // The server cannot read a file that was named on the command line, so the form asks for it.
  if (!files.every(isUpload)) return button("Run it again", () => changeOptions(run), {}, RefreshCw);
  return task(
    "Run it again",
    "Queueing…",
    async () => open(await startRun(run.network, run.analysis, options)),
    {},
    RefreshCw,
  );
}

/** Return the notice that a run is stale, if it is. */
export function staleNote(page: Page, run: Run, analysis: Analysis, open: (id: string) => void): Child {
  const text = "This result is stale: something that it rests on has changed since.";
  return run.isStale && callout("warn", text, again(page, run, analysis, open));
}

/** Return why a run that is over has no result. */
export function failureOf(page: Page, run: Run, analysis: Analysis, open: (id: string) => void): Child {
  const retry = again(page, run, analysis, open);
  if (run.error) return advisedProblem(run.error.message, settingOf(page, run, analysis), retry);
  return callout("info", "This run was cancelled, and nothing of it is kept.", retry);
}
