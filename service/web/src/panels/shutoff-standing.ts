/** What shut-offs mean for the one valve, customer or hydrant that is being looked at. */
import { ShutoffsAffectingDocument } from "../../generated/queries";
import { ask } from "../api";
import { button, type Child, callout, note } from "../dom";
import { go } from "../state";
import { quoted, sharersOf, type Worked } from "./shutoff-answer";
import { isAhead, type Listed, openValves, shutValves, windowInWords } from "./shutoff-list";
import { effectInSentence, isOut } from "./shutoff-people";
import { savedWork } from "./shutoff-work";

function shutFor(titles: string[]): Child {
  return titles.length > 0 && callout("warn", `It counts as shut for ${quoted(titles)}. Do not open it.`);
}

function openFor(titles: string[]): Child {
  return titles.length > 0 && callout("warn", `It is open for ${quoted(titles)}, to give water back.`);
}

/** Return when a customer or a hydrant is without water, and for which saved shut-offs. */
async function outages(network: string, space: "customer" | "hydrant", id: string, plans: Listed[]): Promise<Child> {
  const { plannedShutoffs } = await ask(ShutoffsAffectingDocument, { network });
  const ahead = plannedShutoffs.filter(isAhead);
  const isNow = (planId: string) => ahead.some((plan) => plan.id === planId && plan.isUnderWay);
  const alone = ahead.map((plan) => ({ ...plan, planIds: [plan.id], titles: [plan.title], area: plan.shutoff?.area }));
  // Each shut-off of a clash tells of it, so only the first is listened to.
  const together = ahead.flatMap((plan) => plan.conflicts.filter(({ planIds }) => planIds[0] === plan.id));
  const found = [...alone, ...together].filter(({ area }) => area?.[`${space}Ids`].includes(id));
  const boxes = found.map((outage) => {
    const isFed = ahead.some(
      (plan) => outage.planIds.includes(plan.id) && plan.fedForNow?.[`${space}Ids`].includes(id),
    );
    const isOutNow = outage.planIds.every(isNow);
    const cause = quoted(outage.titles) + (outage.titles.length > 1 ? " together" : "");
    const text = `${isOutNow ? "Without water now" : "Will be without water"} for ${cause}: ${windowInWords(outage)}.`;
    const open = button("Show the shut-off", () => go(savedWork(outage.planIds[0])), { class: "link" });
    const fed = `It has water for now, through a valve that is open for other work. If that is closed, it is without water for ${cause}: ${windowInWords(outage)}.`;
    if (isFed) return callout("warn", fed, open);
    return callout(isOutNow ? "bad" : "info", text, open);
  });
  const isUnsure = plans.some(({ problem }) => problem !== null);
  if (isUnsure) return [boxes, callout("warn", "A saved shut-off no longer fits the network, and may affect it too.")];
  return boxes.length ? boxes : note("No saved shut-off cuts off its water.");
}

/** Return what the saved shut-offs mean for an asset. */
export async function standing(network: string, plans: Listed[], space: string, id: string): Promise<Child> {
  if (space === "customer" || space === "hydrant") return outages(network, space, id, plans);
  if (space !== "valve") return null;
  const active = plans.filter(({ isUnderWay }) => isUnderWay);
  const openers = active.filter((plan) => openValves(plan, plans).includes(id)).map(({ title }) => title);
  return [shutFor(active.filter((plan) => shutValves(plan).includes(id)).map(({ title }) => title)), openFor(openers)];
}

/** Return what the shut-off on the screen means for an asset. */
export function standingIn({ answer, saved }: Worked, space: string, id: string): Child {
  const notice = space === "customer" && answer.notices.items.find((item) => item.id === id);
  if (notice)
    return callout(
      isOut(notice) && !notice.isFedForNow ? "bad" : "warn",
      `In this shut-off: ${effectInSentence(notice)}.`,
    );
  if (space === "hydrant" && answer.fedForNow?.hydrantIds.includes(id))
    return callout("warn", "In this shut-off: fed for now, but may lose water.");
  if (space === "hydrant" && answer.dryHydrants.items.some((item) => item.id === id))
    return callout("bad", "In this shut-off: out of service.");
  if (space !== "valve") return null;
  const isOwn = saved?.isUnderWay && answer.valvesToClose.some((valve) => valve.id === id && !valve.optional);
  const openers = answer.others.filter(({ openedValveIds }) => openedValveIds.includes(id)).map(({ title }) => title);
  const isToClose = answer.valvesToClose.some((valve) => valve.id === id);
  return [shutFor([...(isOwn ? [saved.title] : []), ...sharersOf(answer, id)]), !isToClose && openFor(openers)];
}
