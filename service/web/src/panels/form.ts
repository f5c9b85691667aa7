/** The form of any analysis, made from its declaration. */
import { StartRunDocument } from "../../generated/queries";
import { ask, upload } from "../api";
import { attempt, field, h, select, warnings } from "../dom";
import { label } from "../format";
import type { Page } from "../page";
import { go } from "../state";
import type { Analysis, Parameter } from "./declarations";

const SHOWN_AT_ONCE = 6;

/** The input of one parameter. Reading it gives null where the user has left the default. */
interface Control {
  element: HTMLElement;
  read: () => Promise<unknown>;
}

/** Return a parameter's description, without its advice for the command line. */
function hintOf({ type, description }: Parameter): string {
  const advice = type === "file" || type === "choice" ? "" : "; separate several by spaces";
  return description.replace(/; repeat for (more|each|a sweep)/, advice);
}

function tickBox(text: string, checked: boolean) {
  const box = h("input", { type: "checkbox", checked });
  return { box, element: h("label", { class: "tick" }, box, text) };
}

function flagControl(parameter: Parameter): Control {
  const tick = tickBox(label(parameter.name), parameter.default === true);
  const element = h("div", { class: "field" }, tick.element, h("small", {}, hintOf(parameter)));
  return { element, read: async () => tick.box.checked };
}

function manyChoicesControl(parameter: Parameter): Control {
  const ticks = parameter.choices.map((choice) => tickBox(choice, false));
  const element = h(
    "fieldset",
    { class: "field" },
    h("legend", {}, label(parameter.name)),
    ticks.map((tick) => tick.element),
    h("small", {}, hintOf(parameter)),
  );
  return { element, read: async () => parameter.choices.filter((_, at) => ticks[at].box.checked) };
}

function oneChoiceControl(parameter: Parameter): Control {
  const options = parameter.choices.map((choice): [string, string] => [choice, choice]);
  if (parameter.default === null) options.unshift(["", "default"]);
  const list = select(label(parameter.name), options, String(parameter.default ?? ""));
  return { element: field(label(parameter.name), list, hintOf(parameter)), read: async () => list.value || null };
}

function fileControl(parameter: Parameter): Control {
  const input = h("input", { type: "file", multiple: parameter.isList });
  const read = async () => {
    const uploads = await Promise.all([...(input.files ?? [])].map(upload));
    return parameter.isList ? uploads : (uploads[0] ?? null);
  };
  return { element: field(label(parameter.name), input, hintOf(parameter)), read };
}

function textControl(parameter: Parameter): Control {
  const { type, isList, least, most } = parameter;
  const isNumber = !isList && (type === "number" || type === "integer");
  const step = type === "integer" ? 1 : "any";
  const bounds = isNumber ? { type: "number", min: least, max: most, step } : {};
  const input = h("input", { value: String(parameter.default ?? ""), ...bounds });
  const read = async () => {
    const text = input.value.trim();
    if (isList) return text.match(/[^\s;]+/g) ?? [];
    if (text === "") return null;
    return isNumber ? Number(text) : text;
  };
  return { element: field(label(parameter.name), input, hintOf(parameter)), read };
}

function controlFor(parameter: Parameter): Control {
  if (parameter.type === "boolean") return flagControl(parameter);
  if (parameter.type === "choice")
    return parameter.isList ? manyChoicesControl(parameter) : oneChoiceControl(parameter);
  if (parameter.type === "file") return fileControl(parameter);
  return textControl(parameter);
}

/** Return the form that starts a run of an analysis. */
export function form({ network, session }: Page, analysis: Analysis) {
  const controls = analysis.parameters.map(controlFor);
  const elements = controls.map(({ element }) => element);
  const status = h("div");
  const start = h("button", { class: "primary", disabled: session.role === "read" }, "Run");
  const onsubmit = (event: Event) => {
    event.preventDefault();
    attempt(start, status, "Sending…", async () => {
      const values = await Promise.all(controls.map(({ read }) => read()));
      const parameters = Object.fromEntries(analysis.parameters.map(({ name }, at) => [name, values[at]]));
      const { startRun } = await ask(StartRunDocument, {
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
