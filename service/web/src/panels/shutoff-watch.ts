/** Notices when a shut-off on the screen is no longer true, because the network or another shut-off has changed. */
import { ShutoffStampDocument } from "../../generated/queries";
import { ask } from "../api";
import { byId } from "../dom";

interface Watched {
  network: string;
  stamp: string;
  element: Element;
  outdate: () => unknown;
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

/** Check what is on the screen. Return false if it is known to be out of date. */
export async function isCurrent(): Promise<boolean> {
  const element = byId("panel").querySelector("[data-watched]");
  const shown = element && watched.get(element);
  if (!shown) return true;
  // The frame tells of a lost connection, and of how old the answer is.
  const now = await stampOf(shown.network).catch(() => shown.stamp);
  if (now !== shown.stamp && element.isConnected) shown.outdate();
  return now === shown.stamp;
}

/** Have `outdate` called whenever this element is on the screen and its stamp is found to be old. */
export function watch(what: Watched): void {
  what.element.setAttribute("data-watched", "");
  watched.set(what.element, what);
  if (isStarted) return;
  isStarted = true;
  for (const event of ["focus", "online"]) addEventListener(event, isCurrent);
  document.addEventListener("visibilitychange", () => document.hidden || isCurrent());
  setInterval(() => document.hidden || isCurrent(), CHECK_EVERY_MS);
}
