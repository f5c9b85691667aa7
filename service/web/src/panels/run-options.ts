/** The options of a run, in words. */
import { camelCase } from "../advice";
import { facts } from "../components";
import { asTyped, shown, type Unit, unitOf } from "../format";
import type { Changes } from "../state";
import type { Analysis, Options, Parameter } from "./declarations";

/** The state of one run's view, which the next must not inherit. */
export const FRESH_TABLE: Changes = {
  sort: null,
  up: null,
  page: null,
  has: null,
  where: null,
  least: null,
  most: null,
};
export const FRESH_RUN: Changes = { ...FRESH_TABLE, run: null, like: null, table: null, space: null, id: null };
export const FRESH_PLAN: Changes = { action: null, more: null, compared: null, tried: null };

/** One half of a pair. Text has no unit. */
export interface Part {
  /** Its key in a pair that a run has stored. */
  key: string;
  label: string;
  unit?: Unit;
}

/** The halves of a pair, by the word for each in a description. */
const PARTS: Record<string, { key: string; label: string; isText?: boolean }> = {
  MM: { key: "diameterMm", label: "Largest diameter" },
  COST: { key: "cost", label: "Cost" },
  FACTOR: { key: "factor", label: "Factor" },
  SHARE: { key: "share", label: "Share" },
  LPS: { key: "flowLps", label: "Flow" },
  ID: { key: "id", label: "Id", isText: true },
  NAME: { key: "name", label: "Name", isText: true },
};
const ITEMS_NAMED = 4;
/** A run records what the server filled in for these, which is no choice of the user's while it is the usual. */
const USUALLY_FILLED_IN: Options = { year: new Date().getFullYear(), minPressureM: 0, requiredPressureM: 20 };

/** Return whether a file parameter's value is an upload, and not a path from the command line. */
export function isUpload(value: unknown): value is `upload:${string}` {
  return typeof value === "string" && value.startsWith("upload:");
}

/** Return the two halves of a parameter whose items are pairs, or none for any other. */
export function partsOf({ description }: Parameter): Part[] {
  const words = description.match(/\bas ([A-Z]+)=([A-Z]+)/)?.slice(1) ?? [];
  return words.map((word) => {
    const { key, label, isText } = PARTS[word] ?? { key: word.toLowerCase(), label: word, isText: true };
    const isPerLength = word === "COST" && description.includes("per metre");
    return { key, label, unit: isText ? undefined : unitOf(isPerLength ? "costPerM" : key) };
  });
}

/** Return the halves of a stored pair, whose own keys are in no particular order. */
export function halvesOf(pair: object, parameter: Parameter): unknown[] {
  const values = new Map(Object.entries(pair).map(([key, value]) => [camelCase(key), value]));
  return partsOf(parameter).map(({ key }) => values.get(key));
}

function pairText(pair: object, parameter: Parameter): string {
  const values = halvesOf(pair, parameter);
  const texts = partsOf(parameter).map(({ unit }, at) =>
    unit ? `${shown(Number(values[at]) * unit.factor)} ${unit.symbol}`.trimEnd() : values[at],
  );
  return texts.join(": ");
}

/** Return a parameter's number in the page's units, as one would type it. */
export function typedNumber(value: number, { name, unit }: Parameter): string {
  const useGrouping = !/^(year|seed|records)/.test(name);
  const typed = unit.symbol ? asTyped(value * unit.factor) : value;
  return typed.toLocaleString("en", { maximumSignificantDigits: 15, useGrouping });
}

/** Return each item of a parameter's value as one would type it. */
export function asWritten(value: unknown, parameter: Parameter): string[] {
  return [value ?? []].flat().map((item) => {
    if (typeof item === "number") return typedNumber(item, parameter);
    return typeof item === "object" ? pairText(item, parameter) : String(item);
  });
}

function inWords(value: unknown, parameter: Parameter): string {
  const { type, choices, choiceLabels, unit } = parameter;
  if (type === "boolean") return value ? "yes" : "no";
  let items = asWritten(value, parameter);
  if (type === "choice") items = items.map((item) => choiceLabels[choices.indexOf(item)] ?? item);
  if (type === "file") items = items.map((item) => (isUpload(item) ? "a file" : item.replace(/^.*[\\/]/, "")));
  if (!items.length) return "the default";
  const more = items.length > ITEMS_NAMED ? ` and ${items.length - ITEMS_NAMED} more` : "";
  const gap = unit.symbol === "%" ? "" : " ";
  return `${items.slice(0, ITEMS_NAMED).join("; ")}${more}${gap}${unit.symbol}`.trimEnd();
}

function isGiven(value: unknown): boolean {
  return [value ?? []].flat().length > 0;
}

function isChanged(value: unknown, { name, default: usual }: Parameter): boolean {
  return isGiven(value) && value !== (usual ?? USUALLY_FILLED_IN[name]);
}

/** Return the options that tell one run from another: those that were changed, and the common ones that are amounts. */
export function optionsText(analysis: Analysis, options: Options): string {
  const isTelling = (parameter: Parameter) => {
    const value = options[parameter.name];
    return isChanged(value, parameter) || (parameter.isCommon && typeof value === "number");
  };
  const told = analysis.parameters.filter(isTelling).map((one) => `${one.label}: ${inWords(options[one.name], one)}`);
  return told.join(" · ") || "The usual options";
}

/** Return every option of a run. */
export function allOptions(analysis: Analysis, options: Options) {
  return facts(analysis.parameters.map((parameter) => [parameter.label, inWords(options[parameter.name], parameter)]));
}
