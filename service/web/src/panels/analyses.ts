/** The analyses that a network can run, by the question that they answer, and its runs. */
import { ChevronRight, History } from "lucide";
import { back, empty, heading, list, section, segmented } from "../components";
import { byId, type Child, icon, note } from "../dom";
import type { Page, View } from "../page";
import { go, one } from "../state";
import type { Options } from "./declarations";
import { form } from "./form";
import { allLacks, isReady, justAdded, lacksOf, type Offer, offersFor } from "./readiness";
import { runView } from "./run";
import { latestRuns, type Runs, runList, staleNotice, stateBadge } from "./run-list";
import { FRESH_RUN } from "./run-options";
import { fetchRun } from "./run-progress";

let shownRun = "";

/** Return some analyses as a list that leads to their forms. */
export function offerList(label: string, offers: Offer[], runs: Runs["runs"] = []): Child {
  const items = offers.map(({ name, title, question, topic }) => {
    const latest = runs.find(({ analysis }) => analysis === name);
    return {
      title,
      detail: question === topic ? "A few figures for the board, and one list of actions." : question,
      aside: [latest && stateBadge(latest), icon(ChevronRight)],
      onclick: () => go({ ...FRESH_RUN, tab: "analyses", analysis: name }),
    };
  });
  return list(label, items);
}

function questions(page: Page, offers: Offer[], { runs }: Runs): Child {
  const ready = offers.filter(isReady);
  const topics = [...new Set(ready.map(({ topic }) => topic))];
  const under = (heading: string) => ready.filter(({ topic }) => topic === heading);
  const lacking = allLacks(page, offers);
  return [
    topics.map((topic) => section(topic, offerList(topic, under(topic), runs))),
    lacking && section("Not possible with this network's data", lacking),
  ];
}

async function formView(page: Page, offer: Offer, offers: Offer[]): Promise<View> {
  const [runs, earlier] = await Promise.all([
    latestRuns(page.network.name, offer.name),
    one("like") ? fetchRun(one("like")) : undefined,
  ]);
  const given = earlier?.analysis === offer.name ? (earlier.parameters as Options) : {};
  const content = [
    back("All analyses", () => go({ analysis: null, like: null })),
    heading(offer.title, offer.question),
    justAdded(page),
    isReady(offer)
      ? form(page, offer, given)
      : [note("This network cannot answer that yet."), lacksOf(page, offer, offers)],
    runs.runs.length > 0 && section("Earlier runs", runList(page, runs, offers)),
  ];
  return { content, scene: {} };
}

async function viewOf(page: Page): Promise<View> {
  if (one("run")) return runView(page);
  const offers = await offersFor(page);
  const chosen = offers.find(({ name }) => name === one("analysis"));
  if (chosen) return formView(page, chosen, offers);
  const runs = await latestRuns(page.network.name);
  const showsRuns = one("show") === "runs";
  const views: [string, string][] = [
    ["", "Questions"],
    ["runs", "Runs"],
  ];
  const noRuns = empty(History, "No runs yet", "Choose a question, and its runs will be listed here.");
  const content = [
    heading(
      "Analyses",
      null,
      segmented("Show", views, showsRuns ? "runs" : "", (show) => go({ show })),
    ),
    justAdded(page),
    staleNotice(page, runs),
    !showsRuns && questions(page, offers, runs),
    showsRuns && (runs.runs.length ? runList(page, runs, offers) : noRuns),
  ];
  return { content, scene: {} };
}

/** Return the panel of the run or the analysis that the state names, or else the choice of analyses or of runs. */
export async function analyses(page: Page): Promise<View> {
  const view = await viewOf(page);
  // A form and its runs share their title, so the frame cannot tell that one has replaced the other.
  if (one("run") !== shownRun) byId("panel").scrollTop = 0;
  shownRun = one("run");
  return view;
}
