/** Carries what a user has entered over a change of units, which draws the panel anew. */
import { asTyped, parseNumber } from "./format";

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

/** The unit at the end of a label, which is the part that changes. */
const UNIT = / \([^()]*\)$|, in [^,]*$/;

/** What each converted text was typed as, so that a switch back does not round it a second time. */
const conversions = new WeakMap<Control, { typed: string; shown: string }>();

function nameOf(control: Control): string {
  if (control.name) return control.name;
  const label = control.labels?.[0];
  const words = (label?.querySelector("span") ?? label)?.textContent;
  return (control.ariaLabel ?? control.dataset.key ?? words ?? "").replace(UNIT, "");
}

function controlsIn(panel: HTMLElement): Map<string, Control[]> {
  const found = new Map<string, Control[]>();
  for (const control of panel.querySelectorAll<Control>("input, select, textarea")) {
    const name = nameOf(control);
    if (name) found.set(name, [...(found.get(name) ?? []), control]);
  }
  return found;
}

function isTick(control: Control): control is HTMLInputElement {
  return control.type === "checkbox" || control.type === "radio";
}

function isTouched(control: Control): boolean {
  if (control instanceof HTMLSelectElement) return true;
  if (isTick(control)) return control.checked !== control.defaultChecked;
  return control.value !== control.defaultValue;
}

/** Return the text of an input in the units of another. Text that is no number stays as it was typed. */
function convertedText(from: Control, to: Control): string {
  const ratio = Number(to.dataset.factor ?? 1) / Number(from.dataset.factor ?? 1);
  if (ratio === 1) return from.value;
  const earlier = conversions.get(from);
  if (earlier?.shown === from.value) return earlier.typed;
  try {
    const items = "isList" in from.dataset ? from.value.split(/,?\s+|;/) : [from.value];
    const numbers = items.map((item) => parseNumber(item)).filter((number) => number !== null);
    return numbers
      .map((number) => asTyped(number * ratio).toLocaleString("en", { maximumSignificantDigits: 15 }))
      .join(" ");
  } catch {
    return from.value;
  }
}

function copy(from: Control, to: Control): void {
  if (from instanceof HTMLInputElement && to instanceof HTMLInputElement && to.type === "file") {
    to.files = from.files;
    return;
  }
  if (isTick(from) && isTick(to)) {
    if (to.checked === from.checked) return;
    to.checked = from.checked;
  } else {
    const text = convertedText(from, to);
    conversions.set(to, { typed: from.value, shown: text });
    if (to.value === text) return;
    to.value = text;
  }
  for (const event of ["input", "change"]) to.dispatchEvent(new Event(event, { bubbles: true }));
}

/** Return what puts the present entries of a panel, its open folds and its open form into the panel's next drawing. */
export function keepEntries(panel: HTMLElement): () => void {
  const before = controlsIn(panel);
  const titleOf = (fold: Element) => fold.querySelector("summary")?.textContent;
  const unfolded = [...panel.querySelectorAll("details[open]")].map(titleOf);
  const opener = panel.querySelector<HTMLElement>("form[data-opener]")?.dataset.opener;
  return () => {
    if (opener) panel.querySelector<HTMLElement>(`[data-key="${CSS.escape(opener)}"]`)?.click();
    for (const fold of panel.querySelectorAll("details")) fold.open ||= unfolded.includes(titleOf(fold));
    for (const [name, controls] of before) {
      const drawn = controlsIn(panel).get(name) ?? [];
      const rows = drawn[0]?.closest(".pairs");
      for (let count = drawn.length; count < controls.length; count++)
        rows?.querySelector<HTMLElement>("[data-adds-row]")?.click();
      for (const [at, control] of (controlsIn(panel).get(name) ?? []).entries()) {
        // Once a row has been added or removed, even one that was left alone may stand elsewhere.
        if (at < controls.length && (rows || isTouched(controls[at]))) copy(controls[at], control);
        else if (at >= controls.length && rows) control.value = "";
      }
    }
  };
}
