/** The input for a parameter that is a list of pairs, such as a price for each diameter: one row for each pair. */
import { Plus, X } from "lucide";
import { iconButton, numberInput } from "../components";
import { button, h } from "../dom";
import { asTyped, parseNumber } from "../format";
import type { Parameter } from "./declarations";
import type { Control } from "./form-controls";
import { halvesOf, type Part, partsOf } from "./run-options";

const DIGITS_SENT = 12;

function headingOf({ label, unit }: Part): string {
  return unit?.symbol ? `${label} (${unit.symbol})` : label;
}

function partInput(parameter: Parameter, part: Part, value: unknown) {
  const { unit } = part;
  const naming = { name: `${parameter.name}.${part.key}`, "aria-label": `${parameter.label}: ${headingOf(part)}` };
  const typed = unit && value != null ? asTyped(Number(value) * unit.factor) : null;
  const input = unit
    ? numberInput(typed, { ...naming, "data-factor": unit.factor })
    : h("input", { value: String(value ?? ""), ...naming });
  const written = input.value;
  const read = () => {
    // A value is rounded to be shown, and one that is left alone goes back as it came.
    if (input.value === written) return String(value);
    return unit
      ? Number((Number(parseNumber(input.value)) / unit.factor).toPrecision(DIGITS_SENT))
      : input.value.trim();
  };
  return { input, read };
}

/** Return the rows of inputs for a parameter's pairs, which start at this value. */
export function pairsControl(parameter: Parameter, value: unknown, hint: string): Control {
  const parts = partsOf(parameter);
  const body = h("div");
  const readers = new Set<() => string[]>();
  const addRow = (pair: unknown[] = []) => {
    const fields = parts.map((part, at) => partInput(parameter, part, pair[at]));
    const inputs = fields.map(({ input }) => input);
    const isUsed = () => inputs.some(({ value }) => value.trim() !== "");
    const read = () => (isUsed() ? [fields.map((field) => field.read()).join("=")] : []);
    const remove = () => {
      readers.delete(read);
      row.remove();
      more.focus();
    };
    const oninput = () => {
      for (const input of inputs) input.required = isUsed();
    };
    const row = h("div", { class: "pair-row", oninput }, inputs, iconButton("Remove this row", X, remove));
    readers.add(read);
    body.append(row);
    return inputs[0];
  };
  const more = button("Add a row", () => addRow().focus(), { class: "quiet", "data-adds-row": true }, Plus);
  const pairs = [value ?? []].flat().map((pair) => halvesOf(pair, parameter));
  for (const pair of pairs.length ? pairs : [[]]) addRow(pair);
  const headings = parts.map((part) => h("small", {}, headingOf(part)));
  const element = h(
    "fieldset",
    { class: "field pairs" },
    h("legend", {}, parameter.label),
    h("div", { class: "pair-row", "aria-hidden": true }, headings),
    body,
    more,
    hint && h("small", {}, hint),
  );
  return { element, read: async () => [...readers].flatMap((read) => read()) };
}
