/** Notices when a shut-off on the screen is no longer true, because the network or another shut-off has changed. */
import { ShutoffStampDocument } from "../../generated/queries";
import { ask } from "../api";
import { byId } from "../dom";

interface Watched {
  network: string;
  stamp: string;
  element: Element;
  outdate: () => unknown;
  /** Finds out whether what is shown is still right, although its stamp is old. */
  holds?: () => Promise<boolean>;
  /** Brings the rest of the view up to date, where it holds. */
  renew?: () => unknown;
}

const CHECK_EVERY_MS = 10_000;
const CHECK_WITHIN_MS = 15_000;

/** An earlier view may come back on the screen while there is no connection, so each keeps its own stamp. */
const watched = new WeakMap<Element, Watched>();
let isStarted = false;

/** Return the stamp to watch an answer by. Ask for it first, so that no change can slip in unseen. */
export async function stampOf(network: string): Promise<string> {
  const answer = await ask(ShutoffStampDocument, { network }, AbortSignal.timeout(CHECK_WITHIN_MS));
  return answer.shutoffStamp;
}

async function check(isRoutine: boolean): Promise<boolean> {
  const element = byId("panel").querySelector("[data-watched]");
  const shown = element && watched.get(element);
  if (!shown) return true;
  // The frame tells of a lost connection, and of how old the answer is.
  const now = await stampOf(shown.network).catch(() => shown.stamp);
  if (now === shown.stamp) return true;
  const holds = (await shown.holds?.().catch(() => false)) === true;
  if (element.isConnected && !holds) shown.outdate();
  else if (element.isConnected && isRoutine) shown.renew?.();
  return holds;
}

/** Check what is on the screen before acting on it. Return false if it is known to be out of date. */
export function isCurrent(): Promise<boolean> {
  return check(false);
}

/** Return whether a redraw would take a form away from the user, or start a slow answer all over again. */
export function isBusy(): boolean {
  const panel = byId("panel");
  const isTyping = document.activeElement?.matches("#panel :is(input, select, textarea)");
  const isOpen = panel.querySelector(".shutoff-form, .question, .shutoff button:disabled") !== null;
  return isTyping || isOpen || panel.ariaBusy === "true";
}

/** Have `outdate` called whenever this element is on the screen and is found to be out of date. */
export function watch(what: Watched): void {
  what.element.setAttribute("data-watched", "");
  watched.set(what.element, what);
  if (isStarted) return;
  isStarted = true;
  const routine = () => document.hidden || check(true);
  for (const event of ["focus", "online"]) addEventListener(event, routine);
  document.addEventListener("visibilitychange", routine);
  setInterval(routine, CHECK_EVERY_MS);
}
