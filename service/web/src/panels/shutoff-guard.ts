/** Reads a shut-off, and keeps anyone from acting on it once it has changed. */
import { SavedShutoffDocument, SavedShutoffsDocument, ShutoffAnswerDocument } from "../../generated/queries";
import { ask } from "../api";
import { button, byId, type Child, callout, fill, h } from "../dom";
import { unitSystem } from "../format";
import type { Page } from "../page";
import { slideTo } from "../slider";
import { one, refresh } from "../state";
import { type Answer, headline, type Saved, type SavedInFull, sharersOf } from "./shutoff-answer";
import { isAhead } from "./shutoff-list";
import { isBusy, stampOf, watch } from "./shutoff-watch";
import type { Work } from "./shutoff-work";

/** All that the server says of some work at one moment. */
export interface Reading {
  work: Work;
  stamp: string;
  saved?: SavedInFull;
  /** Missing where a saved shut-off is done, or no longer fits the network. */
  answer?: Answer;
  /** The network's other shut-offs that are in progress or planned. */
  others: Saved[];
}

/** Return what the server says of some work now. */
export async function read(work: Work): Promise<Reading> {
  const stamp = await stampOf(work.network);
  const saved = work.plan ? (await ask(SavedShutoffDocument, { id: work.plan })).plannedShutoff : undefined;
  if (saved && (saved.status === "DONE" || saved.problem !== null)) return { work, stamp, saved, others: [] };
  const [{ shutoff: answer }, { plannedShutoffs }] = await Promise.all([
    ask(ShutoffAnswerDocument, { ...work, units: unitSystem() }),
    ask(SavedShutoffsDocument, { network: work.network, since: null, inFull: false }),
  ]);
  const others = plannedShutoffs.filter((plan) => isAhead(plan) && plan.id !== work.plan);
  return { work, stamp, saved, answer, others };
}

/** Return all that anyone would act on. Work elsewhere in town is no part of that, or every answer would soon be old. */
function essence({ saved, answer }: Reading): string {
  const sharers = answer?.valvesToClose.map(({ id }) => sharersOf(answer, id));
  // Pressures depend on every valve that is shut, however far away.
  const others = one("service") && answer?.others;
  return JSON.stringify([saved && { ...saved, isOverdue: null }, { ...answer, others, alreadyOut: null }, sharers]);
}

/** Return content that is plainly marked, and can no longer be used, once it is out of date. */
export function guarded({ reload }: Page, shown: Reading, content: Child): Child {
  const notice = h("div", { role: "alert" });
  const body = h("div", { class: "shutoff" }, content);
  let latest: Reading | undefined;

  async function holds() {
    // An open question tells of other shut-offs, so any change may make it untrue.
    if (body.inert || body.querySelector(".question")) return false;
    latest = await read(shown.work);
    return essence(latest) === essence(shown);
  }

  function renew() {
    if (!isBusy()) return refresh();
    const form = body.querySelector<HTMLElement>(".shutoff-form");
    if (!form || form.dataset.stamp === latest?.stamp) return;
    form.dataset.stamp = latest?.stamp;
    form.dispatchEvent(new Event("recheck"));
  }

  function outdate() {
    if (body.inert) return;
    body.inert = true;
    fill(byId("sheet"));
    const now = latest?.answer && headline(latest.answer);
    const isOther = now && shown.answer && now !== headline(shown.answer);
    const text = [
      h("b", {}, "Out of date. "),
      "The network or a saved shut-off has changed since this was worked out.",
      isOther && ` The new answer: ${now}`,
    ];
    const again = button("Work it out again", () => reload().catch(refresh), { class: "primary" });
    fill(notice, callout("bad", text, again));
    slideTo("half");
    byId("panel").scrollTop = 0;
  }

  watch({ network: shown.work.network, stamp: shown.stamp, element: body, outdate, holds, renew });
  return [notice, body];
}
