/** The shut-offs that are in progress and planned, as a list and on the map. */
import { CalendarClock, Check, Clock, TriangleAlert, Wrench } from "lucide";
import { type ClashFragment, SavedShutoffsDocument, type SavedShutoffsQuery } from "../../generated/queries";
import { ask } from "../api";
import { badge, fold, list } from "../components";
import { type Child, h, note } from "../dom";
import type { Drawing } from "../drawing";
import { timeOfDay } from "../format";
import type { Page } from "../page";
import type { Group, Pin } from "../scene";
import { go, refresh } from "../state";
import { type Area, isLoss, lossInWords, pipesIn, quoted, type Saved } from "./shutoff-answer";
import { isBusy, stampOf, watch } from "./shutoff-watch";
import { savedWork, workPoints } from "./shutoff-work";

export type Listed = SavedShutoffsQuery["plannedShutoffs"][number];

const DAYS_BACK = 7;
const DAY_MS = 86_400_000;
const OTHERS_COLOUR = "#5b4636";
const FED_COLOUR = "#009e73";

/** Return a day and a time, with the year only where it is another. */
export function dayAndTime(iso: string): string {
  const date = new Date(iso);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return `${date.toLocaleDateString(undefined, { weekday: "short", day: "numeric", month: "short", year })}, ${timeOfDay(date)}`;
}

/** Return a time window, which names the day once if it is within one. */
export function windowInWords({ startsAt, endsAt }: { startsAt: string; endsAt: string }): string {
  const isOneDay = new Date(startsAt).toDateString() === new Date(endsAt).toDateString();
  return `${dayAndTime(startsAt)} to ${isOneDay ? timeOfDay(new Date(endsAt)) : dayAndTime(endsAt)}`;
}

/** Return what a clash costs, and with whom. `own` is the id or the title of the shut-off that it is told to. */
export function clashInWords(clash: ClashFragment, isOwn: (id: string, at: number) => boolean): string {
  const others = clash.titles.filter((_, at) => !isOwn(clash.planIds[at], at));
  const loss = isLoss(clash.cutOff)
    ? `also cut off ${lossInWords(clash.cutOff)}`
    : "also cut off a part of the network";
  return `Clash with ${quoted(others)}, ${windowInWords(clash)}: together they ${loss}.`;
}

/** Return how far a saved shut-off has got. */
export function statusBadge({ status, isUnderWay, isOverdue }: Saved) {
  if (status === "DONE") return badge("Done", "good", Check);
  if (status === "IN_PROGRESS")
    return isOverdue ? badge("Overdue", "bad", Clock) : badge("In progress", "warn", Wrench);
  if (isUnderWay) return badge("Due now", "warn", Clock);
  return isOverdue ? badge("Never started", "plain", Clock) : badge("Planned", "info", CalendarClock);
}

/** Return the pipes that other shut-offs have put out of service, for the map. */
export function othersGroup(drawing: Drawing, area: Area): Group {
  return {
    label: "Out for a shut-off under way",
    colour: OTHERS_COLOUR,
    size: 5,
    isDotted: true,
    ...pipesIn(drawing, area),
  };
}

/** Return the pipes that count as out, but have water through a valve that is open for other work. */
export function fedGroup(drawing: Drawing, area: Area): Group {
  return { label: "Fed for now, through an opened valve", colour: FED_COLOUR, size: 6, ...pipesIn(drawing, area) };
}

/** Return a pin at the work of each saved shut-off, which opens it. */
export function savedPins(drawing: Drawing, plans: Saved[]): Pin[] {
  return plans.flatMap((plan) =>
    workPoints(drawing, plan).map((point): Pin => {
      const title = `${plan.isUnderWay ? "Under way" : "Planned"}: ${plan.title}`;
      return {
        point,
        look: plan.isUnderWay ? "busy" : "planned",
        title,
        label: plan.title,
        click: () => go(savedWork(plan.id)),
      };
    }),
  );
}

/** Return whether a saved shut-off is in progress or still to come. */
export function isAhead({ status, isOverdue }: Saved): boolean {
  return status === "IN_PROGRESS" || (status === "PLANNED" && !isOverdue);
}

/** Return the valves that count as shut while a saved shut-off is under way. */
export function shutValves({ shutValveIds = [] }: Listed): string[] {
  return shutValveIds;
}

/** Return the valves that were opened for a saved shut-off, but for those that any other needs shut. */
export function openValves({ openedValveIds }: Listed, plans: Listed[]): string[] {
  return openedValveIds.filter((id) => !plans.some((plan) => shutValves(plan).includes(id)));
}

/** Return all that is out right now: for each shut-off under way, and for each clash between them. */
function areasOut(plans: Listed[]): Area[] {
  const active = plans.filter(({ isUnderWay }) => isUnderWay);
  const isActive = (id: string) => active.some((plan) => plan.id === id);
  return active.flatMap(({ id, shutoff, conflicts = [] }) => [
    ...(shutoff ? [shutoff.outOfService] : []),
    ...conflicts.filter(({ planIds }) => planIds[0] === id && planIds.every(isActive)).map(({ cutOff }) => cutOff),
  ]);
}

function rows(label: string, plans: Listed[]) {
  const row = (plan: Listed) => {
    const loss = plan.shutoff && isAhead(plan) && `Without water: ${lossInWords(plan.shutoff.outOfService)}`;
    const fed = plan.fedForNow && `Of these, fed for now: ${lossInWords(plan.fedForNow)}`;
    const clashes = isAhead(plan) ? (plan.conflicts ?? []) : [];
    const flag = ({ titles, planIds, cutOff }: ClashFragment) => {
      const others = quoted(titles.filter((_, at) => planIds[at] !== plan.id));
      const more = isLoss(cutOff) ? `: also ${lossInWords(cutOff)}` : "";
      return badge(`Clashes with ${others}${more}`, "bad", TriangleAlert);
    };
    const flags = [
      clashes.map(flag),
      plan.change && isAhead(plan) && badge("Changed since it was saved", "bad", TriangleAlert),
      plan.problem !== null && isAhead(plan) && badge("No longer fits the network", "bad", TriangleAlert),
    ];
    return {
      title: [plan.title, " ", statusBadge(plan)],
      detail: [windowInWords(plan), [loss, fed].map((text) => text && h("span", { class: "line" }, text)), flags],
      key: `plan ${plan.id}`,
      onclick: () => go(savedWork(plan.id)),
    };
  };
  return list(label, plans.map(row));
}

/** Return the list of a network's shut-offs, which keeps itself current, with what shows them on the map. */
export async function shutoffList(
  page: Page,
  withPast = false,
): Promise<{ content: Child; pins: Pin[]; groups: Group[]; plans: Listed[] }> {
  const { network, drawing } = page;
  const stamp = await stampOf(network.name);
  const since = withPast ? new Date(Date.now() - DAYS_BACK * DAY_MS).toISOString() : null;
  const { plannedShutoffs } = await ask(SavedShutoffsDocument, { network: network.name, since, inFull: true });
  const plans = plannedShutoffs.filter(isAhead).toSorted((a, b) => Number(b.isUnderWay) - Number(a.isUnderWay));
  const past = plannedShutoffs.filter((plan) => withPast && !isAhead(plan)).toReversed();
  const content = h(
    "div",
    { class: "shutoff-list" },
    plans.length ? rows("Shut-offs", plans) : note("No shut-off is in progress or planned."),
    past.length > 0 && fold(`The last ${DAYS_BACK} days (${past.length})`, rows("Earlier shut-offs", past)),
  );
  watch({ network: network.name, stamp, element: content, outdate: () => isBusy() || refresh() });
  const groups = [
    ...areasOut(plans).map((area) => othersGroup(drawing, area)),
    ...plans.flatMap(({ fedForNow }) => (fedForNow ? [fedGroup(drawing, fedForNow)] : [])),
  ];
  return { content, pins: savedPins(drawing, plans), groups, plans };
}
