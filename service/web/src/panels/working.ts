/** Controls that change something on the server. */
import type { IconNode } from "lucide";
import { advisedProblem, type Setting } from "../advice";
import type { Session } from "../api";
import { type Attributes, button, type Child, callout, fill, h, note } from "../dom";
import { addressOf, type Changes } from "../state";

/** Run some slow work for a control, which is disabled meanwhile. A failure is shown in `status`, with its advice. */
export async function working(
  control: HTMLButtonElement | HTMLInputElement,
  status: HTMLElement,
  doing: string,
  work: () => Promise<unknown>,
  setting?: Setting,
): Promise<void> {
  control.disabled = true;
  fill(status, h("div", { role: "status" }, note(doing)));
  try {
    await work();
    fill(status);
  } catch (error) {
    fill(status, advisedProblem(error, setting));
    status.scrollIntoView({ block: "nearest" });
  } finally {
    control.disabled = false;
  }
}

/** Return a button for some slow work, and the place that tells how it goes. */
export function task(
  label: string,
  doing: string,
  work: () => Promise<unknown>,
  attributes: Attributes = {},
  symbol?: IconNode,
): Child {
  const status = h("div", { class: "task-status" });
  const control = button(label, () => working(control, status, doing, work), attributes, symbol);
  return [control, status];
}

/** Go to a state that needs the networks read again first, as after making a fork. */
export function arrive(reload: () => Promise<void>, changes: Changes, anew = false): Promise<void> {
  history.pushState(null, "", addressOf(changes, anew));
  return reload();
}

/** Return why the user cannot start anything, if so. */
export function readOnly(session: Session): Child {
  const text = "Your token may only read. Ask an administrator for one with the role analyse.";
  return session.role === "read" && callout("info", text);
}

/** Return a check box with its words. */
export function tick(text: string, checked: boolean, change?: (isChecked: boolean) => unknown) {
  const onchange = (): unknown => change?.(box.checked);
  const box = h("input", { type: "checkbox", checked, "data-key": text, onchange });
  return { box, element: h("label", { class: "tick" }, box, text) };
}

/** Bring a field into view and give it the focus, opening any fold that hides it. */
export function reveal(element: Element | null): void {
  if (!(element instanceof HTMLElement)) return;
  for (let fold = element.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
    fold.open = true;
  element.scrollIntoView({ block: "center" });
  element.focus({ preventScroll: true });
}

/** Reveal a field of a panel that is about to be shown. */
export function revealSoon(find: () => Element | null): void {
  setTimeout(() => reveal(find()));
}
