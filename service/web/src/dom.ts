/** Builds elements. Text only ever becomes a text node, so nothing in a user's data is read as markup. */
import { CircleAlert, CircleCheck, createElement, type IconNode, Info, TriangleAlert } from "lucide";

export type Child = Node | string | null | undefined | false | Child[];
export type Attributes = Record<string, string | number | boolean | null | undefined | ((event: Event) => unknown)>;
/** The colour of a message, a badge or a figure. Its words or its icon say the same. */
export type Tone = "plain" | "info" | "good" | "warn" | "bad";

const TONE_SYMBOLS = { plain: Info, info: Info, good: CircleCheck, warn: TriangleAlert, bad: CircleAlert };

function nodes(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodes);
  return child ? [child] : [];
}

/** Replace an element's children. Those that are null, undefined or false are left out. */
export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...nodes(children));
}

/** Return a new element. An attribute that is a function, such as `onclick`, becomes a listener. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, String(value));
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, children);
  return element;
}

/** Return an element of index.html. */
export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

/** Return one of Lucide's icons, in the size and colour of the text around it. */
export function icon(symbol: IconNode): SVGElement {
  return createElement(symbol, { class: "icon", "aria-hidden": "true" });
}

/** Return a button. Its `data-key` lets the focus find it again after the panel is redrawn. */
export function button(
  label: string,
  onclick: (event: Event) => unknown,
  attributes: Attributes = {},
  symbol?: IconNode,
) {
  return h("button", { type: "button", "data-key": label, onclick, ...attributes }, symbol && icon(symbol), label);
}

/** Return a drop-down list, whose options are pairs of a value and its text. */
export function select(label: string, options: [string, string][], value: string, change?: (value: string) => unknown) {
  const onchange = (): unknown => change?.(control.value);
  const choices = options.map(([key, text]) => h("option", { value: key, selected: key === value }, text));
  const control = h("select", { "data-key": label, "aria-label": label, onchange }, choices);
  return control;
}

/** Return one of our own descriptions, in which backticks mark a name. */
export function prose(text: string): Child {
  return text.split("`").map((part, at) => (at % 2 ? h("code", {}, part) : part));
}

/** Return a control with its label and hint. */
export function field(label: string, control: Child, hint?: string) {
  return h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, prose(hint)));
}

/** Return a paragraph of help. */
export function note(text: string) {
  return h("p", { class: "note" }, text);
}

/** Return a message in a tinted box with an icon, and any controls that go with it. */
export function callout(tone: Tone, message: Child, ...controls: Child[]) {
  const row = nodes(controls).length > 0 && h("div", { class: "actions" }, controls);
  return h("div", { class: `callout ${tone}` }, icon(TONE_SYMBOLS[tone]), h("div", {}, h("p", {}, message), row));
}

/** Return a box for each warning. */
export function warnings(texts: string[]) {
  const boxes = texts.map((text) => callout("warn", text));
  for (const box of boxes) box.classList.add("warning");
  return boxes;
}

/** Return an error's message, with the controls that may put it right. */
export function problem(error: unknown, ...controls: Child[]) {
  const text = error instanceof Error ? error.message : String(error);
  // A file's name keeps its letters.
  const sentence = text.replace(/^[a-z](?!\S*\.\w)/, (letter) => letter.toUpperCase());
  const box = callout("bad", sentence, controls);
  box.classList.add("problem");
  box.setAttribute("role", "alert");
  return box;
}

const NUMBER = /^[-−]?[\d.,]+(e-?\d+)?$|^–$/;

/** Return a table, in which a column of numbers is set to the right. */
export function grid(headings: Child[], rows: Child[][], label?: string) {
  const looks = (rows[0] ?? []).map((_, at) => rows.every((row) => NUMBER.test(String(row[at]))) && "number");
  const head = headings.map((heading, at) => {
    const cell = heading instanceof HTMLTableCellElement ? heading : h("th", { scope: "col" }, heading);
    cell.className = looks[at] || "";
    return cell;
  });
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      row.map((content, at) => h("td", { class: looks[at] }, content)),
    ),
  );
  return h(
    "table",
    { "aria-label": label },
    head.length > 0 && h("thead", {}, h("tr", {}, head)),
    h("tbody", {}, body),
  );
}

/** Runs some slow work for a control, which is disabled meanwhile. A failure is shown in `status`. */
export async function attempt(
  control: HTMLButtonElement,
  status: HTMLElement,
  doing: string,
  work: () => Promise<unknown>,
) {
  control.disabled = true;
  fill(status, note(doing));
  try {
    await work();
    fill(status);
  } catch (error) {
    fill(status, problem(error));
    status.scrollIntoView({ block: "nearest" });
  } finally {
    control.disabled = false;
  }
}
