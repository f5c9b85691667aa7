/** Copies of a network that changes are tried on, and the runs that set one beside its original. */
import { Trash2 } from "lucide";
import {
  DeleteNetworkDocument,
  type Edit,
  EditNetworkDocument,
  ForkNetworkDocument,
  LatestAssessmentDocument,
} from "../../generated/queries";
import { ask, type Network } from "../api";
import { button, type Child } from "../dom";
import { Drawing } from "../drawing";
import type { Page } from "../page";
import { all, type Changes, go, one } from "../state";
import type { Options } from "./declarations";
import { startRun } from "./form";
import { latestRuns } from "./run-list";
import { fetchRun, type Run } from "./run-progress";
import { arrive, task } from "./working";

let drawn: { stamp: string; drawing: Drawing } | undefined;

/** Return a name for a fork that no network has yet. */
export function freeName({ network, networks }: Page, word: string): string {
  for (let number = 1; ; number++) {
    const name = `${network.name.slice(0, 80)} ${word} ${number}`;
    if (!networks.some((other) => other.name === name)) return name;
  }
}

/** Return the fork that the what-if works on, once it has one. */
export function currentFork({ network, networks }: Page): Network | undefined {
  return networks.find(({ name, forkOf }) => name === one("fork") && forkOf === network.name);
}

/** Return a fork's drawing, which is kept until the fork changes. */
export async function drawingOf({ name, loadedAt, revision }: Network): Promise<Drawing> {
  const stamp = `${name} ${loadedAt} ${revision}`;
  if (drawn?.stamp !== stamp) drawn = { stamp, drawing: await Drawing.of(name) };
  return drawn.drawing;
}

/** Make an edit on the what-if's fork, or on a new one. `words` say what it does, for the list of changes. */
export async function editFork(page: Page, edit: Edit, words: string, changes: Changes = {}): Promise<void> {
  const fork = currentFork(page);
  const name = fork?.name ?? freeName(page, "what-if");
  if (fork) await ask(EditNetworkDocument, { network: name, edits: [edit] });
  else await ask(ForkNetworkDocument, { network: page.network.name, name, edits: [edit] });
  await arrive(page.reload, { fork: name, edit: [...(fork ? all("edit") : []), words], ...changes });
}

/** Return the buttons that open a fork and that delete it. `gone` is the state without it. */
export function forkButtons({ session, reload }: Page, fork: string, opened: Changes, gone: Changes): Child {
  const discard = async () => {
    await ask(DeleteNetworkDocument, { network: fork });
    await arrive(reload, gone);
  };
  return [
    button("Open the fork", () => go({ network: fork, ...opened }, true)),
    session.role !== "read" && task("Delete the fork", "Deleting…", discard, { class: "danger" }, Trash2),
  ];
}

/** Return the options of the network's last assessment, so that the next rests on the same costs and assumptions. */
export async function assessmentOptions(network: string): Promise<Options> {
  const { assessment } = (await ask(LatestAssessmentDocument, { network })).network;
  return (assessment?.parameters ?? {}) as Options;
}

/** Return a run with just these options whose result is current or on its way. One is queued if there is none. */
async function runWith(network: string, analysis: string, options: Options): Promise<string> {
  const isSame = (other: Options) =>
    Object.entries(options).every(([name, value]) => JSON.stringify(other[name]) === JSON.stringify(value));
  const { runs } = await latestRuns(network, analysis);
  const usable = runs.filter(({ status, isStale }) => !isStale && status !== "FAILED" && status !== "CANCELLED");
  return usable.find(({ parameters }) => isSame(parameters as Options))?.id ?? startRun(network, analysis, options);
}

/** Run an analysis on the network and on a fork with the same options, and show the two side by side. */
export async function compare(page: Page, fork: string, analysis: string, options: Options, own?: Run): Promise<void> {
  const before = own ?? (await fetchRun(await runWith(page.network.name, analysis, options)));
  // The fork is measured, and needs no plan of its own.
  const alike = { ...(before.parameters as Options), ...(analysis === "assessment" && { budget: 0 }) };
  const after = await runWith(fork, analysis, alike);
  await arrive(page.reload, { tab: "plan", compared: [before.id, after], space: null, id: null });
}
