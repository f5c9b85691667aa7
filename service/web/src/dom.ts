/** Builds elements. Text only ever becomes a text node, so nothing in a user's data is read as markup. */

export type Child = Node | string | null | undefined | false | Child[];
type Attributes = Record<string, string | number | boolean | null | undefined | ((event: Event) => unknown)>;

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

/** Return a button. Its `data-key` lets the focus find it again after the panel is redrawn. */
export function button(label: string, onclick: (event: Event) => unknown, attributes: Attributes = {}) {
  return h("button", { type: "button", "data-key": label, onclick, ...attributes }, label);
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

/** Return a paragraph for each warning. */
export function warnings(texts: string[]) {
  return texts.map((text) => h("p", { class: "warning" }, text));
}

/** Return an error's message, with the controls that may put it right. */
export function problem(error: unknown, ...actions: Child[]) {
  const text = error instanceof Error ? error.message : String(error);
  return h(
    "div",
    { class: "problem", role: "alert" },
    h("p", {}, text.charAt(0).toUpperCase() + text.slice(1)),
    actions,
  );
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
