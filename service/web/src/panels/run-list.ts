/** A network's runs, each with its options and its state. */
import { RefreshCw } from "lucide";
import { LatestRunsDocument, type LatestRunsQuery, RefreshResultsDocument } from "../../generated/queries";
import { advised } from "../advice";
import { ask } from "../api";
import { actions, badge, list } from "../components";
import { button, type Child, callout } from "../dom";
import { counted, moment } from "../format";
import type { Page } from "../page";
import { go, one, refresh } from "../state";
import type { Analysis, Options } from "./declarations";
import { FRESH_RUN, optionsText } from "./run-options";
import { isOver, whenOver } from "./run-progress";
import { task } from "./working";

export type Runs = LatestRunsQuery["network"];
type Listed = Runs["runs"][number];

const RUNS_LISTED = 30;
const MOST_RUNS = 1000;

/** Why the last refresh left some results stale. */
let skipped: { network: string; causes: string[] } | undefined;

function runsWanted(): number {
  return Math.min(MOST_RUNS, Math.max(RUNS_LISTED, Number.parseInt(one("listed"), 10) || 0));
}

/** Return a network's latest runs, or those of one analysis. */
export async function latestRuns(network: string, analysis?: string): Promise<Runs> {
  return (await ask(LatestRunsDocument, { network, analysis, first: runsWanted() })).network;
}

/** Return the word for where a run stands. */
export function stateBadge({ status, isStale }: Pick<Listed, "status" | "isStale">): Child {
  if (status === "SUCCEEDED") return isStale ? badge("stale", "warn") : badge("current", "good");
  if (status === "FAILED") return badge("failed", "bad");
  return badge(status.toLowerCase(), status === "CANCELLED" ? "plain" : "info");
}

/** Return the list of some runs, which keeps itself up to date while any is under way. */
export function runList(page: Page, { runs }: Runs, analyses: Analysis[]): Child {
  const items = runs.flatMap((run) => {
    const analysis = analyses.find(({ name }) => name === run.analysis);
    if (!analysis) return [];
    const origin = run.isPrerequisite ? ", for another analysis" : "";
    return {
      title: analysis.title,
      detail: `${optionsText(analysis, run.parameters as Options)} · ${moment(run.createdAt)}${origin}`,
      aside: stateBadge(run),
      key: run.id,
      onclick: () => go({ ...FRESH_RUN, run: run.id }),
    };
  });
  const element = list("Runs", items);
  const waiting = runs.filter((run) => !isOver(run)).map(({ id }) => id);
  // Redrawing would wipe a form that is being filled in beside the list.
  if (waiting.length && !one("analysis")) whenOver(page, element, waiting.slice(-1));
  const hasOlder = runs.length === runsWanted() && runs.length < MOST_RUNS;
  return [element, hasOlder && actions(button("Older runs", () => go({ listed: String(runs.length + RUNS_LISTED) })))];
}

/** Return the notice of the stale results on the assets, with the button that runs them all again. */
export function staleNotice({ network, session }: Page, { runs, results }: Runs): Child {
  const isRefreshing = (analysis: string) => runs.some((run) => run.analysis === analysis && !isOver(run));
  const stale = results.filter(({ analysis, isStale }) => isStale && !isRefreshing(analysis));
  if (!stale.length) return null;
  const again = async () => {
    const answer = await ask(RefreshResultsDocument, { network: network.name });
    skipped = { network: network.name, causes: answer.refresh.skipped };
    refresh();
  };
  const text = `The network has changed, and ${counted(stale.length, "result is", "results are")} stale.`;
  return [
    callout("warn", text, session.role !== "read" && task("Run them again", "Queueing…", again, {}, RefreshCw)),
    skipped?.network === network.name && skipped.causes.map((cause) => advised(cause)),
  ];
}
