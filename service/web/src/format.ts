/** Names, units and numbers for people. A property's unit is the end of its name. */

export type Value = string | number | boolean | null;

const UNITS: [RegExp, string][] = [
  [/Lps$/, "L/s"],
  [/Mps$/, "m/s"],
  [/CmS$/, "cm/s"],
  [/Kmh$/, "km/h"],
  [/M3$/, "m³"],
  [/M2$/, "m²"],
  [/Mm$/, "mm"],
  [/Km$/, "km"],
  [/Kw$/, "kW"],
  [/(?<=[a-z])M$/, "m"],
  [/(?<=[a-z])H$/, "h"],
  [/(?<=[a-z])S$/, "s"],
  [/(?<=pga)G$/, "g"],
];
const ACRONYMS = /\b(vcci|vii|vc|web|pga|pgv|auc|gc|sc|crs|dem|od)\b/g;

/** Return the name of a property or an analysis as a heading, with its unit. */
export function label(name: string): string {
  const [suffix, unit] = UNITS.find(([pattern]) => pattern.test(name)) ?? [/$/, ""];
  const words = name
    .replace(suffix, "")
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replaceAll("-", " ")
    .replace(ACRONYMS, (word) => word.toUpperCase())
    .replace(
      /^(s|r|theta) ([lf])\b/,
      (_, index, of) => `${index === "theta" ? "θ" : index.toUpperCase()}_${of.toUpperCase()}`,
    );
  return words.replace(/^[a-z]/, (letter) => letter.toUpperCase()) + (unit && ` (${unit})`);
}

/** Return a value as text. Numbers get three significant digits, unless the name is that of a year or a seed. */
export function shown(value: Value | Value[] | undefined, name = ""): string {
  if (Array.isArray(value)) return value.map((item) => shown(item)).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value ?? "–";
  if (/^(installYear|year|seed)$/.test(name)) return String(Math.round(value));
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(1);
  return value.toLocaleString(
    "en",
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );
}

/** Return a count with its noun, such as "2 valves". */
export function counted(count: number, thing: string): string {
  return `${shown(count)} ${thing}${count === 1 ? "" : "s"}`;
}

/** Return a date and time in the user's own format. */
export function moment(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}
