/** Choose a budget, read the actions that it buys, and try them. */
import { ListChecks } from "lucide";
import { LatestAssessmentDocument } from "../../generated/queries";
import { ask } from "../api";
import { actions, empty, figures, fold, heading, numberInput, section } from "../components";
import { button, type Child, callout, h, note } from "../dom";
import { counted, parseNumber, percent, shown } from "../format";
import type { Page, View } from "../page";
import { revealMap } from "../slider";
import { all, go, one } from "../state";
import { offerList } from "./analyses";
import { comparison } from "./compare";
import { declarationOf, labelsOf, type Options } from "./declarations";
import { startRun } from "./form";
import { actionList, actionPins, actionsOf, estimateNote, reportLinks } from "./plan-actions";
import { trial } from "./plan-trial";
import { isReady, lacksOf, offersFor } from "./readiness";
import { findingsOf, mapScene } from "./run-map";
import { changeOptions, failureOf, staleNote, warningsOf } from "./run-notices";
import { FRESH_PLAN, FRESH_RUN } from "./run-options";
import { fetchRun, isOver, progress, type Run } from "./run-progress";
import { readOnly, working } from "./working";

/** The figures of an assessment's summary that this panel shows. */
interface Summary {
  budget: number;
  cost: number;
  actions: number;
  lossUnit: string;
  lossPerYear: number;
  lossPerYearAfter: number;
  lossAvoided: number;
  oldestFirstLossAvoided: number | null;
  costsArePlaceholders: boolean;
}

const PRICES = ["pipeCost", "newValveCost", "mendCost", "serviceCost", "roadCostPerM"];
const ACTIONS_LISTED = 10;
const MOST_LISTED = 200;

function open(plan: string): void {
  go({ ...FRESH_PLAN, plan });
}

function budgetForm({ network, session }: Page, run: Run | undefined, fields: Record<string, string>): Child {
  const options = (run?.parameters ?? {}) as Options;
  const budget = (options.budget ?? (run?.summary as Summary | undefined)?.budget ?? null) as number | null;
  const input = numberInput(budget, { id: "budget", placeholder: "1% of renewing all", "data-key": "Budget" });
  const status = h("div");
  const start = h("button", { class: !run && "primary", disabled: session.role === "read" }, "Make the plan");
  const send = async () =>
    open(await startRun(network.name, "assessment", { ...options, budget: parseNumber(input.value) }));
  const onsubmit = (event: Event) => {
    event.preventDefault();
    working(start, status, "Sending…", send, { fields, control: () => false });
  };
  const row = h("div", { class: "budget" }, h("label", { for: "budget" }, "Budget"), input, start);
  return h("form", { onsubmit }, row, status, readOnly(session));
}

function planHeadline({ actions, cost, lossAvoided, lossPerYear }: Summary): string {
  const share = percent(lossAvoided / lossPerYear);
  const verb = actions === 1 ? "avoids" : "avoid";
  return `${counted(actions, "action")} ${verb} ${share} of the expected loss, at a cost of ${shown(cost)}.`;
}

function gains({ lossUnit, lossPerYear, lossPerYearAfter, oldestFirstLossAvoided }: Summary): Child {
  const rival = oldestFirstLossAvoided !== null && percent(oldestFirstLossAvoided / lossPerYear);
  return [
    figures([
      { label: `${lossUnit} a year now`, value: shown(lossPerYear) },
      { label: "with the plan", value: shown(lossPerYearAfter), tone: "good" },
    ]),
    rival && note(`Renewing the oldest pipes first, for as much, would avoid ${rival}.`),
  ];
}

async function planned(page: Page, run: Run): Promise<View> {
  const summary = run.summary as Summary;
  const count = Math.min(MOST_LISTED, Math.max(ACTIONS_LISTED, Number.parseInt(one("more"), 10) || 0));
  const [analysis, findings, steps, links, tryIt] = await Promise.all([
    declarationOf(run.analysis),
    findingsOf(run.id),
    actionsOf(page.drawing, run.id, count),
    reportLinks(run.id),
    trial(page, run),
  ]);
  const chosen = Number(one("action") || -1);
  const show = (at: number) => {
    go({ action: String(at) });
    revealMap();
  };
  const hasOwnCosts = PRICES.some((name) => [(run.parameters as Options)[name] ?? []].flat().length > 0);
  const placeholders = `${hasOwnCosts ? "Some" : "The"} costs are placeholders, so the order and the total are only a first guide.`;
  const content = [
    h("p", { class: "headline" }, summary.actions > 0 ? planHeadline(summary) : findings.finding),
    staleNote(page, run, analysis, open),
    summary.actions > 0 && gains(summary),
    summary.actions > 0 && estimateNote(run),
    tryIt,
    summary.costsArePlaceholders &&
      callout(
        "info",
        placeholders,
        button("Give your own costs", () =>
          changeOptions(run, page.network.kind === "water" ? "pipeCost" : "roadCostPerM"),
        ),
      ),
    warningsOf(page, run, analysis),
    steps.length > 0 &&
      section(`Actions (${shown(summary.actions)})`, actionList(steps, summary.lossUnit, show, chosen)),
    actions(
      steps.length < Math.min(summary.actions, MOST_LISTED) &&
        button("Show more", () => go({ more: String(2 * count) })),
      button("All tables and assumptions", () => go({ ...FRESH_RUN, tab: "analyses", run: run.id })),
    ),
    section("Take it with you", actions(links)),
  ];
  const place = steps[chosen]?.point;
  const focus = place ? { key: `${run.id} ${chosen}`, points: [place] } : { key: run.id, points: page.drawing.corners };
  const scene = await mapScene(page, run);
  return { content, scene: { ...scene, pins: actionPins(steps, show), focus } };
}

async function chosenRun({ network }: Page): Promise<Run | undefined> {
  const id = one("plan") || (await ask(LatestAssessmentDocument, { network: network.name })).network.assessment?.id;
  const run = id ? await fetchRun(id) : undefined;
  if (run && (run.network !== network.name || run.analysis !== "assessment"))
    throw new Error(`That is no plan of ${network.name}.`);
  return run;
}

/** Return the plan that the state names or else the latest, or a network before and after a plan. */
export async function plan(page: Page): Promise<View> {
  if (all("compared").length === 2) return comparison(page);
  const [run, offers] = await Promise.all([chosenRun(page), offersFor(page)]);
  const assessment = offers.find(({ name }) => name === "assessment");
  const title = heading("What a budget buys");
  if (!assessment || !isReady(assessment))
    return { content: [title, assessment && lacksOf(page, assessment, offers)], scene: {} };
  const advice = "Give a budget, and get the actions that avoid most loss for it, in order.";
  let view: View = { content: empty(ListChecks, "No plan yet", advice), scene: {} };
  if (run?.status === "SUCCEEDED") view = await planned(page, run);
  else if (run) view.content = isOver(run) ? failureOf(page, run, assessment, open) : progress(page, [run]);
  const others = offers.filter((offer) => offer.makesPlan && offer !== assessment && isReady(offer));
  const content = [
    title,
    budgetForm(page, run, labelsOf(assessment)),
    view.content,
    others.length > 0 && fold("Plans for one purpose", offerList("Plans for one purpose", others)),
  ];
  return { ...view, content };
}
