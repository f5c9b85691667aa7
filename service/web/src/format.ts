/** Names, units and numbers for people. Values arrive metric, and the end of a value's name gives its unit. */
import type { StartQuery, UnitSystem } from "../generated/queries";

export type Value = string | number | boolean | null;

/** A unit, and what a metric value is multiplied by to be in it. */
export interface Unit {
  symbol: string;
  factor: number;
}

const NO_UNIT: Unit = { symbol: "", factor: 1 };
const ACRONYMS = /\b(vcci|vii|vc|web|pga|pgv|auc|gc|sc|crs|dem|od)\b/g;
/** Thousands may be set apart by commas or by spaces. */
const WRITTEN_NUMBER = /^[-+]?([1-9]\d{0,2}([,\s]\d{3})+(\.\d*)?|\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
/** Where a point sets off thousands, "1.500" is 1,500. Nobody who means decimals needs its last zero. */
const POINT_FOR_THOUSANDS = /^[-+]?[1-9]\d{0,2}\.\d\d0$/;
const MOST_DIGITS_TYPED = 8;
const MINUTE_MS = 60_000;

let rules: { pattern: RegExp; metric: Unit; us: Unit }[] = [];
let system: UnitSystem = "METRIC";

/** Take the server's rules for the unit of a name. */
export function setUnitRules(served: StartQuery["units"]): void {
  rules = served.map((rule) => ({ ...rule, pattern: new RegExp(rule.pattern) }));
}

/** Show all values in these units from now on. */
export function setUnitSystem(chosen: UnitSystem): void {
  system = chosen;
}

/** Return the units that the page shows, as the API's `units` arguments take them. */
export function unitSystem(): UnitSystem {
  return system;
}

function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
}

function ruleOf(name: string) {
  const camel = camelCase(name);
  return rules.find(({ pattern }) => pattern.test(camel));
}

/** Return the unit in which the page shows a value of this name, in camel case or snake case. */
export function unitOf(name: string): Unit {
  return ruleOf(name)?.[system === "US" ? "us" : "metric"] ?? NO_UNIT;
}

/** Return a metric value in the page's units. */
export function converted(value: number, name: string): number {
  return value * unitOf(name).factor;
}

/** Return a number as it was typed, or to four digits if a conversion has given it more than anyone would type. */
export function asTyped(value: number): number {
  const short = Number(value.toPrecision(MOST_DIGITS_TYPED));
  if (Math.abs(short - value) <= 1e-11 * Math.abs(value)) return short;
  return Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
}

/** Return a value that was typed in the page's units as the API takes it. */
export function toMetric(value: number, name: string): number {
  return value / unitOf(name).factor;
}

/** Return the name of a property or an analysis as a heading, with its unit in the page's units. */
export function label(name: string): string {
  const { symbol } = unitOf(name);
  // Of what a rule matches, a word such as "pressure" stays and the unit goes.
  const bare = camelCase(name).replace(symbol ? /((Min)?PerKm(Year)?|PerM|CmS|[A-Z][a-z\d]*)$/ : /$/, "");
  const words = bare
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replaceAll("-", " ")
    .replace(ACRONYMS, (word) => word.toUpperCase())
    .replace(
      /^(s|r|theta) ([lf])\b/,
      (_, index, of) => `${index === "theta" ? "θ" : index.toUpperCase()}_${of.toUpperCase()}`,
    );
  return words.replace(/^[a-z]/, (letter) => letter.toUpperCase()) + (symbol && ` (${symbol})`);
}

/**
 * Return a value as text, without its unit. Given its name, a number is converted to the unit that `label` states.
 * Numbers get three significant digits, unless the name is that of a year or a seed.
 */
export function shown(value: Value | Value[] | undefined, name = ""): string {
  if (Array.isArray(value)) return value.map((item) => shown(item, name)).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value ?? "–";
  if (/^(installYear|year|seed)$/.test(camelCase(name))) return String(Math.round(value));
  // Adding 0 turns -0 into 0.
  const number = converted(value, name) + 0;
  if (number !== 0 && Math.abs(number) < 1e-4) return number.toExponential(1);
  const digits = Math.abs(number) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return number.toLocaleString("en", digits);
}

/** Return a metric value in the page's units, with its unit: "198 gpm" for 12.5 and `demandLps`. */
export function quantity(value: number | null | undefined, name: string): string {
  if (value == null) return "–";
  return `${shown(value, name)} ${unitOf(name).symbol}`.trimEnd();
}

/** Return a length in kilometres or miles, or in metres or feet if it is less than one of those. */
export function distance(lengthM: number): string {
  const isLong = Math.abs(converted(lengthM / 1000, "lengthKm")) >= 1;
  return isLong ? quantity(lengthM / 1000, "lengthKm") : quantity(lengthM, "lengthM");
}

/** Return a share as a percentage. Rounding never turns some into none, or most into all. */
export function percent(share: number): string {
  const value = Number((100 * share).toFixed(7));
  if (value > 0 && value < 0.1) return "under 0.1%";
  if (value > 99.9 && value < 100) return "over 99.9%";
  const isFine = Math.abs(value) < 10 || (value > 99 && value < 100);
  return `${value.toLocaleString("en", { maximumFractionDigits: isFine ? 1 : 0 })}%`;
}

/** Return a count with its noun, such as "2 valves". */
export function counted(count: number, thing: string, things = `${thing}s`): string {
  return `${shown(count)} ${count === 1 ? thing : things}`;
}

/** Return the number in a text such as "1,000,000" or "2.5", or null for no text. Throws where it is no number. */
export function parseNumber(text: string): number | null {
  const written = text.trim().replace("−", "-");
  if (!written) return null;
  const number = Number(written.replace(/[,\s]/g, ""));
  if (POINT_FOR_THOUSANDS.test(written))
    throw new Error(`“${written}” can be read in two ways. Write ${written.replace(".", ",")} or ${number}.`);
  // "1,5" is refused, since it could be read as 1.5 or as 15.
  if (WRITTEN_NUMBER.test(written) && Number.isFinite(number)) return number;
  throw new Error(`“${text.trim()}” is not a number. Write it as 1,000,000 or 2.5, with a point for decimals.`);
}

/** Return a date and time in the user's own format. */
export function moment(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** Return the time of day in the user's own format. */
export function timeOfDay(date: Date): string {
  return date.toLocaleTimeString(undefined, { timeStyle: "short" });
}

/** Return how long ago something was, such as "3 minutes ago". */
export function ago(date: Date): string {
  const minutes = Math.floor((Date.now() - date.getTime()) / MINUTE_MS);
  const hours = Math.floor(minutes / 60);
  if (minutes < 1) return "less than a minute ago";
  if (hours < 2) return `${counted(minutes, "minute")} ago`;
  return `${hours < 48 ? counted(hours, "hour") : counted(Math.floor(hours / 24), "day")} ago`;
}
