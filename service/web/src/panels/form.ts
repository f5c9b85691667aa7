/** The form of any analysis, made from its declaration. */
import { ask, upload } from "../api";
import { attempt, field, h, select, warnings } from "../dom";
import { label } from "../format";
import type { Page } from "../page";
import { go } from "../state";
import type { Analysis, Parameter } from "./declarations";

const SHOWN_AT_ONCE = 6;
const START = `mutation($network: String!, $analysis: String!, $parameters: JSON) {
  startRun(network: $network, analysis: $analysis, parameters: $parameters) { id } }`;

/** Its control, and a way to read it that gives null for the default. */
function control({
  name,
  type,
  isList,
  choices,
  least,
  most,
  description,
  ...given
}: Parameter): [HTMLElement, () => Promise<unknown>] {
  const hint = description.replace(
    /; repeat for (more|each|a sweep)/,
    type === "file" || type === "choice" ? "" : "; separate several by spaces",
  );
  const tick = (text: string, checked: boolean) => {
    const box = h("input", { type: "checkbox", checked });
    return [box, h("label", { class: "tick" }, box, text)] as const;
  };
  if (type === "boolean") {
    const [box, element] = tick(label(name), given.default === true);
    return [h("div", { class: "field" }, element, h("small", {}, hint)), async () => box.checked];
  }
  if (type === "choice" && isList) {
    const ticks = choices.map((choice) => tick(choice, false));
    const element = h(
      "fieldset",
      { class: "field" },
      h("legend", {}, label(name)),
      ticks.map(([, one]) => one),
      h("small", {}, hint),
    );
    return [element, async () => choices.filter((_, at) => ticks[at][0].checked)];
  }
  if (type === "choice") {
    const options = [...(given.default === null ? [""] : []), ...choices].map((choice): [string, string] => [
      choice,
      choice || "default",
    ]);
    const list = select(label(name), options, String(given.default ?? ""));
    return [field(label(name), list, hint), async () => list.value || null];
  }
  const isNumber = !isList && (type === "number" || type === "integer");
  const bounds = isNumber ? { type: "number", min: least, max: most, step: type === "integer" ? 1 : "any" } : {};
  const input = h(
    "input",
    type === "file" ? { type, multiple: isList } : { value: String(given.default ?? ""), ...bounds },
  );
  const read = async () => {
    const text = input.value.trim();
    const values =
      type === "file"
        ? await Promise.all([...(input.files ?? [])].map(upload))
        : isList
          ? (text.match(/[^\s;]+/g) ?? [])
          : [isNumber && text ? Number(text) : text];
    return isList ? values : values[0] === "" ? null : (values[0] ?? null);
  };
  return [field(label(name), input, hint), read];
}

export function form({ network, session }: Page, analysis: Analysis) {
  const controls = analysis.parameters.map(control);
  const elements = controls.map(([element]) => element);
  const [status, start] = [h("div"), h("button", { class: "primary", disabled: session.role === "read" }, "Run")];
  const onsubmit = (event: Event) => {
    event.preventDefault();
    attempt(start, status, "Sending…", async () => {
      const values = await Promise.all(controls.map(([, read]) => read()));
      const parameters = Object.fromEntries(analysis.parameters.map(({ name }, at) => [name, values[at]]));
      const { startRun } = await ask<{ startRun: { id: string } }>(START, {
        network: network.name,
        analysis: analysis.name,
        parameters,
      });
      go({ run: startRun.id, table: null, sort: null, up: null, page: null, space: null, id: null });
    });
  };
  return h(
    "form",
    { onsubmit },
    h("p", {}, analysis.description),
    elements.slice(0, SHOWN_AT_ONCE),
    elements.length > SHOWN_AT_ONCE &&
      h("details", {}, h("summary", {}, "More options"), elements.slice(SHOWN_AT_ONCE)),
    start,
    warnings(
      session.role === "read" ? ["Your token may only read. Ask an administrator for one with the role analyse."] : [],
    ),
    status,
  );
}
