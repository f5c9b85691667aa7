/** The parts of the overview that tell an assessment: its figures, its first actions and what it rests on. */
import { ArrowRight } from "lucide";
import { actions, badge, type Figure, figures, fold, type Item, list, section } from "../components";
import { button, type Child, h, note } from "../dom";
import type { Point } from "../drawing";
import { counted, percent, shown } from "../format";
import { pinSign } from "../map/pins";
import type { Page } from "../page";
import type { Pin, Scene } from "../scene";
import { go, one } from "../state";
import type { Assessment } from "./overview";

export interface Summary {
  lossUnit: string;
  actions: number;
  cost: number;
  budget: number;
  costsArePlaceholders: boolean;
  customersAreEstimated: boolean | null;
}
// The columns are those that overview.graphql asks for.
type FigureRow = [label: string, unit: string, before: number | null, after: number | null, note: string | null];
type ActionRow = [rank: number, action: string, cost: number, avoided: number, why: string, link: string, ...Point];
type AssumptionRow = [topic: string, assumption: string, isPlaceholder: boolean];
type GapRow = [data: string, effect: string, advice: string];

function tile([label, unit, before, after, note]: FigureRow): Figure {
  if (before === null) return { label, value: "Unknown", remark: h("small", {}, note) };
  const text = (value: number) => (unit === "%" ? percent(value / 100) : shown(value));
  const change = after !== null && text(after) !== text(before) && (after < before ? "good" : "warn");
  return {
    label,
    value: text(before),
    unit: unit === "%" || label.toLowerCase().includes(unit) ? undefined : unit,
    remark: change && h("span", { class: `change ${change}` }, `${text(after ?? 0)} with the plan`),
    title: note ?? undefined,
  };
}

/** Return the few figures for a board, each with what the plan would make of it. */
export function boardFigures(assessment: Assessment): Child {
  const { customersAreEstimated } = assessment.summary as Summary;
  return h(
    "div",
    { class: "board" },
    figures((assessment.board.rows as FigureRow[]).map(tile)),
    customersAreEstimated && h("small", {}, "The network has no customer records, so customers are estimated."),
  );
}

/** Return the first actions as a list and as pins, and the place of the one that the user has opened. */
export async function topActions({ drawing }: Page, assessment: Assessment) {
  const summary = assessment.summary as Summary;
  const rows = assessment.top.rows as ActionRow[];
  const isPlaced = rows.every(([, , , , , , x]) => x !== null);
  const points = isPlaced ? await drawing.onMap(rows.map(([, , , , , , x, y]) => [x, y])) : [];
  const items: Item[] = [];
  const pins: Pin[] = [];
  let focus: Scene["focus"];
  for (const [at, [rank, action, cost, avoided, why, link]] of rows.entries()) {
    const key = String(at + 1);
    const isCurrent = one("action") === key;
    const toggle = () => go({ tab: "overview", action: isCurrent ? null : key });
    const worth = `Costs ${shown(cost)}, and avoids ${shown(avoided)} ${summary.lossUnit} a year.`;
    const detail = [worth, isCurrent && h("span", { class: "why" }, " ", why)];
    items.push({ title: action, detail, lead: pinSign("action", String(rank)), onclick: toggle, key, isCurrent });
    // The link is gone if the network has changed since.
    const [row] = drawing.rows("link", [link]);
    const point = points[at] ?? (row === undefined ? undefined : drawing.middle({ space: "link", row }));
    if (!point) continue;
    pins.push({ point, look: "action", text: String(rank), title: `${rank}. ${action}`, click: toggle });
    if (isCurrent) focus = { key: `action ${key}`, points: [point, ...drawing.linesOf([link]).flat()] };
  }
  const content = section(
    "What to fix first",
    items.length ? list("What to fix first", items) : note(`A budget of ${shown(summary.budget)} buys no action.`),
    assessment.finding && note(assessment.finding),
    actions(
      button(planLabel(summary), () => go({ tab: "plan", action: null }), {}, ArrowRight),
      summary.costsArePlaceholders && badge("Placeholder costs", "warn"),
    ),
  );
  return { content, pins, focus };
}

function planLabel({ actions: count }: Summary): string {
  return count ? `See the plan of ${counted(count, "action")}` : "Choose a budget";
}

/** Return what the figures mean, what was assumed, and which missing data would change the answer, all folded. */
export function basis(assessment: Assessment): Child {
  const notes = (assessment.board.rows as FigureRow[]).flatMap(([title, , , , detail]) =>
    detail ? [{ title, detail }] : [],
  );
  const gaps = (assessment.gaps.rows as GapRow[]).map(([title, effect, advice]) => ({
    title,
    detail: `${effect} ${advice}`,
  }));
  const assumptions = (assessment.assumptions.rows as AssumptionRow[]).map(([topic, detail, isPlaceholder]) => ({
    title: [topic, " ", isPlaceholder && badge("Placeholder", "warn")],
    detail,
  }));
  const folded = (title: string, items: Item[]) => items.length > 0 && fold(title, list(title, items));
  return [
    folded("About the figures", notes),
    folded("Missing data that matters most", gaps),
    folded("Assumptions", assumptions),
  ];
}
