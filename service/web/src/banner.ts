/** The strip under the header, which says why what is on the screen may no longer be true. */
import { type IconNode, RefreshCw, TriangleAlert, WifiOff } from "lucide";
import { button, byId, type Child, fill, h, icon } from "./dom";
import { ago, timeOfDay } from "./format";

/** The same words are not put up twice, which would have them read out again and take the focus off a button. */
function say(symbol: IconNode, lead: string, text: string, control?: Child): void {
  const message = h("span", {}, h("b", {}, lead), " ", text);
  if (byId("banner").querySelector("span")?.textContent === message.textContent) return;
  fill(byId("banner"), icon(symbol), message, control);
}

/** Take the banner away. */
export function clearBanner(): void {
  fill(byId("banner"));
}

/** Say that the network on the server is no longer the one that is drawn. */
export function sayChanged(reload: () => unknown): void {
  const text = "What you see may be wrong.";
  say(RefreshCw, "This network has changed since it was drawn.", text, button("Show the latest", reload));
}

/** Say that the server refuses to answer, and why. */
export function sayRefused(error: Error): void {
  say(TriangleAlert, "What you see may be out of date.", error.message);
}

/** Say that the server is out of reach, and how old the answer is. `cancel` drops a request that is waiting. */
export function sayLost(lead: string, answeredAt?: Date, cancel?: () => unknown): void {
  const age = answeredAt ? `This answer is from ${timeOfDay(answeredAt)}, ${ago(answeredAt)}. ` : "";
  const next = cancel ? "It does not show your last request, which is waiting." : "The page keeps trying.";
  say(WifiOff, lead, age + next, cancel && button("Drop request", cancel));
}
