/** The parts that panels are laid out with. Their styles are in panel.css and controls.css. */
import { ArrowLeft, ChevronDown, type IconNode } from "lucide";
import { type Attributes, button, type Child, h, icon, note, type Tone } from "./dom";
import { parseNumber } from "./format";

/** Return a panel's title, with a line below it and controls to its right. */
export function heading(title: Child, subtitle?: Child, ...controls: Child[]) {
  return h(
    "div",
    { class: "heading" },
    h("div", {}, h("h2", {}, title), controls),
    subtitle && h("small", {}, subtitle),
  );
}

/** Return the button above a panel's title that leads one level up. */
export function back(label: string, onclick: () => unknown) {
  return button(label, onclick, { class: "quiet back" }, ArrowLeft);
}

/** Return a titled part of a panel. */
export function section(title: string, ...children: Child[]) {
  return h("section", { "aria-label": title }, h("h3", {}, title), children);
}

/** Return a box around things that belong together. */
export function card(...children: Child[]) {
  return h("div", { class: "card" }, children);
}

/** Return a row of buttons, which wraps. */
export function actions(...children: Child[]) {
  return h("div", { class: "actions" }, children);
}

/** Return a button that shows only an icon. Its label is its tooltip, and is read out. */
export function iconButton(label: string, symbol: IconNode, onclick: (event: Event) => unknown, more: Attributes = {}) {
  const naming = { "aria-label": label, title: label, "data-key": label };
  return button("", onclick, { class: "quiet square", ...naming, ...more }, symbol);
}

/** Return a link that looks like a button. */
export function linkButton(label: string, href: string, attributes: Attributes = {}, symbol?: IconNode) {
  return h("a", { href, ...attributes, class: `button ${attributes.class ?? ""}` }, symbol && icon(symbol), label);
}

/** Return a word or two of status. */
export function badge(text: string, tone: Tone = "plain", symbol?: IconNode) {
  return h("span", { class: `badge ${tone}` }, symbol && icon(symbol), text);
}

export interface Figure {
  label: string;
  value: string;
  unit?: string;
  remark?: Child;
  tone?: Tone;
  /** The tooltip. */
  title?: string;
}

/** Return a few figures, large, as tiles. */
export function figures(tiles: Figure[]) {
  const tile = ({ label, value, unit, remark, tone, title }: Figure) =>
    h(
      "div",
      { class: tone, title },
      h("dt", {}, label),
      h("dd", { class: "value" }, value, unit && [" ", h("span", {}, unit)]),
      remark && h("dd", { class: "remark" }, remark),
    );
  return h("dl", { class: "figures" }, tiles.map(tile));
}

/** Return names with their values, one pair to a line. */
export function facts(pairs: [string, Child][]) {
  const lines = pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value)));
  return h("dl", { class: "facts" }, lines);
}

export interface Item {
  title: Child;
  detail?: Child;
  /** An icon, a pin or a number before the text. */
  lead?: Child;
  /** A badge or a value after the text. */
  aside?: Child;
  /** Buttons and links of their own, at the end of the row. */
  controls?: Child;
  /** Makes the whole row a button. */
  onclick?: () => unknown;
  /** Lets the focus find that button again, where the title is not plain text or not unique. */
  key?: string;
  isCurrent?: boolean;
}

function listItem({ title, detail, lead, aside, controls, onclick, key, isCurrent }: Item) {
  const text = h("span", { class: "item-text" }, h("b", {}, title), detail && [" ", h("small", {}, detail)]);
  const pressable = onclick && {
    type: "button",
    onclick,
    "data-key": key ?? text.textContent,
    "aria-current": isCurrent || null,
  };
  const main = h(onclick ? "button" : "div", { class: "item-main", ...pressable }, lead, text, aside);
  return h("li", { class: "item" }, main, controls);
}

/** Return a list of rows. The label names it for a screen reader. */
export function list(label: string, items: Item[]) {
  return h("ul", { class: "list", "aria-label": label }, items.map(listItem));
}

/** Whether the user left each fold open, by its title without any count in it. */
const leftOpen = new Map<string, boolean>();

/** Return a part that opens on a click, and stays as the user left it when the panel is redrawn. */
export function fold(title: string, content: Child, isOpen = false) {
  const key = title.replace(/[\d,]+/g, "");
  const onclick = (): unknown => leftOpen.set(key, !details.open);
  const summary = h("summary", { "data-key": key, onclick }, title, icon(ChevronDown));
  const details = h("details", { class: "fold", open: leftOpen.get(key) ?? isOpen }, summary, content);
  return details;
}

/** Return a switch between a few choices, which are pairs of a value and its text. */
export function segmented(label: string, choices: [string, string][], value: string, change: (to: string) => unknown) {
  const buttons = choices.map(([key, text]) => button(text, () => change(key), { "aria-pressed": key === value }));
  return h("div", { class: "segmented", role: "group", "aria-label": label }, buttons);
}

/** Return what a panel shows while it has nothing yet: what is missing, and the controls that lead on. */
export function empty(symbol: IconNode, title: string, text: string, ...controls: Child[]) {
  const hasControls = controls.some(Boolean);
  return h("div", { class: "empty" }, icon(symbol), h("h3", {}, title), note(text), hasControls && actions(controls));
}

/** Return an input for a number as people write it. Its form cannot be sent until `parseNumber` can read it. */
export function numberInput(value: number | null, attributes: Attributes = {}) {
  const text = value?.toLocaleString("en", { maximumSignificantDigits: 12 });
  const input = h("input", { inputmode: "decimal", autocomplete: "off", value: text, ...attributes });
  input.addEventListener("input", () => {
    try {
      parseNumber(input.value);
      input.setCustomValidity("");
    } catch (error) {
      input.setCustomValidity((error as Error).message);
    }
  });
  return input;
}
