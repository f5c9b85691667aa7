/** The input for one parameter of an analysis. */
import { adviceIn } from "../advice";
import { upload } from "../api";
import { field, h, prose, select } from "../dom";
import { parseNumber } from "../format";
import type { Parameter } from "./declarations";
import { pairsControl } from "./form-pairs";
import { asWritten, isUpload, partsOf, typedNumber } from "./run-options";
import { tick } from "./working";

/** Reading a control gives null where the user has left the default. */
export interface Control {
  element: HTMLElement;
  read: () => Promise<unknown>;
}

/** Items are parted by spaces or semicolons. A comma parts them only before a space, as it also sets off thousands. */
const BETWEEN_ITEMS = /,?\s+|;/;

/** Return a parameter's label with its unit. */
export function headingOf({ label, unit }: Parameter): string {
  if (!unit.symbol) return label;
  return label.endsWith(")") ? `${label}, in ${unit.symbol}` : `${label} (${unit.symbol})`;
}

/** Return a label or a sentence without the words that say nothing, to tell whether one only repeats the other. */
function gist(text: string): string {
  return text.toLowerCase().replace(/\b(the number of|the|an?)\b|\W/g, "");
}

/** Return a parameter's description, in the page's units and without its advice for the command line. */
function hintOf(parameter: Parameter): string {
  const { type, description, unit } = parameter;
  // The words of each choice stand in its list, and those of a pair over its inputs.
  if (type === "choice" || partsOf(parameter).length) return description.match(/Default: .*/)?.[0] ?? "";
  const advice = type === "file" ? "" : "; separate several by spaces";
  const inUnits = (_: string, start: string, amount: string) =>
    `${start}${typedNumber(Number(amount), parameter)} ${unit.symbol}.`;
  const text = description
    .replace(/; repeat for (more|each|a sweep)/, advice)
    .replace(", or a folder of them", "")
    .replace("`fewest`", "the objective of fewest sensors")
    .replace(/(Default: (?:.* or )?)(\d+(?:\.\d+)?)\.$/, unit.symbol ? inUnits : (whole) => whole);
  const [first, ...others] = adviceIn(text).text.split(/(?<=\.) /);
  return (gist(first) === gist(parameter.label) ? others : [first, ...others]).join(" ");
}

function flagControl(parameter: Parameter, value: unknown): Control {
  const { box, element } = tick(parameter.label, value === true);
  const hint = h("small", {}, prose(hintOf(parameter)));
  return { element: h("div", { class: "field flag" }, element, hint), read: async () => box.checked };
}

function manyChoicesControl(parameter: Parameter, value: unknown): Control {
  const chosen = [value].flat();
  const ticks = parameter.choices.map((choice, at) => tick(parameter.choiceLabels[at], chosen.includes(choice)));
  const element = h(
    "fieldset",
    { class: "field" },
    h("legend", {}, parameter.label),
    ticks.map(({ element }) => element),
    h("small", {}, hintOf(parameter)),
  );
  return { element, read: async () => parameter.choices.filter((_, at) => ticks[at].box.checked) };
}

function oneChoiceControl(parameter: Parameter, value: unknown): Control {
  const options = parameter.choices.map((choice, at): [string, string] => [choice, parameter.choiceLabels[at]]);
  if (parameter.default === null) options.unshift(["", "Whichever the data allows"]);
  const list = select(parameter.label, options, String(value ?? ""));
  return { element: field(parameter.label, list), read: async () => list.value || null };
}

function fileControl(parameter: Parameter, value: unknown): Control {
  const earlier = [value].flat().filter(isUpload);
  const input = h("input", { type: "file", multiple: parameter.isList });
  const read = async () => {
    const sent = await Promise.all([...(input.files ?? [])].map(upload));
    const ids = sent.length ? sent.map(({ id }) => id) : earlier;
    return parameter.isList ? ids : (ids[0] ?? null);
  };
  const hint = earlier.length ? "Leave it empty to use the earlier run's file." : hintOf(parameter);
  return { element: field(parameter.label, input, hint), read };
}

/** Return a number that was typed in the page's units as the API takes it, or throw what is wrong with it. */
function numberIn(text: string, parameter: Parameter): number | null {
  const { type, least, most, unit } = parameter;
  const typed = parseNumber(text);
  if (typed === null) return null;
  const value = Number((typed / unit.factor).toPrecision(15));
  if (type === "integer" && !Number.isInteger(value)) throw new Error("Give a whole number.");
  if (least !== null && value < least) throw new Error(`Give at least ${typedNumber(least, parameter)}.`);
  if (most !== null && value > most) throw new Error(`Give at most ${typedNumber(most, parameter)}.`);
  return value;
}

function itemIn(text: string, parameter: Parameter): unknown {
  if (parameter.type === "text") return text;
  // "1 000 000" in a list would be three numbers.
  if (/^0\d/.test(text)) throw new Error("Spaces part the numbers of a list, so write a million as 1,000,000.");
  return numberIn(text, parameter);
}

function valueIn(text: string, parameter: Parameter): unknown {
  if (parameter.isList)
    return text
      .split(BETWEEN_ITEMS)
      .filter(Boolean)
      .map((item) => itemIn(item, parameter));
  return parameter.type === "text" ? text.trim() || null : numberIn(text, parameter);
}

function textControl(parameter: Parameter, value: unknown): Control {
  const written = asWritten(value, parameter).join(" ");
  const oninput = () => {
    try {
      valueIn(input.value, parameter);
      input.setCustomValidity("");
    } catch (error) {
      input.setCustomValidity((error as Error).message);
    }
  };
  const isNumber = parameter.type !== "text" && !parameter.isList && (parameter.least ?? -1) >= 0;
  const units = { "data-factor": parameter.unit.factor, "data-is-list": parameter.isList };
  const input = h("input", {
    name: parameter.name,
    value: written,
    inputmode: isNumber && "decimal",
    autocomplete: "off",
    oninput,
    ...units,
  });
  // A value is rounded to be shown, and one that is left alone goes back as it came.
  const read = async () => (input.value === written ? value : valueIn(input.value, parameter));
  return { element: field(headingOf(parameter), input, hintOf(parameter)), read };
}

/** Return the input of a parameter, which starts at this value. */
export function controlFor(parameter: Parameter, value: unknown): Control {
  if (parameter.type === "boolean") return flagControl(parameter, value);
  if (parameter.type === "choice") return (parameter.isList ? manyChoicesControl : oneChoiceControl)(parameter, value);
  if (parameter.type === "file") return fileControl(parameter, value);
  if (partsOf(parameter).length) return pairsControl(parameter, value, hintOf(parameter));
  return textControl(parameter, value);
}
