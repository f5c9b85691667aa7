/** Start any analysis, or open an earlier run. */
import { LatestRunsDocument } from "../../generated/queries";
import { ask } from "../api";
import { button, field, grid, h, note, select } from "../dom";
import { label, moment } from "../format";
import type { Page, View } from "../page";
import { go, one } from "../state";
import { declarations } from "./declarations";
import { form } from "./form";
import { runView } from "./run";

/** Return the panel of one run if the state names one, or else the choice of analyses and the latest runs. */
export async function analyses(page: Page): Promise<View> {
  const offered = (await declarations()).filter(({ kinds }) => kinds.includes(page.network.kind));
  if (one("run")) return runView(page, offered);
  const answer = await ask(LatestRunsDocument, { network: page.network.name });
  const chosen = offered.find(({ name }) => name === one("analysis"));
  const choices = offered.map(({ name }): [string, string] => [name, label(name)]);
  const open = (run: string) => go({ run, table: null, sort: null, up: null, page: null, space: null, id: null });
  const rows = answer.network.runs.map(({ id, analysis, status, isStale, createdAt }) => [
    button(label(analysis), () => open(id), { class: "link", "data-key": id }),
    isStale ? "stale" : status.toLowerCase(),
    moment(createdAt),
  ]);
  const content = [
    field(
      "Analysis",
      select("Analysis", [["", "Choose one to run"], ...choices], chosen?.name ?? "", (analysis) => go({ analysis })),
    ),
    chosen && form(page, chosen),
    h("h3", {}, "Runs"),
    rows.length ? grid([], rows, "Runs") : note("Nothing has been run on this network yet. Choose an analysis above."),
  ];
  return { content, scene: {} };
}
