/** The server words its advice for the command line. The page says it in the names of its own fields, with buttons. */
import { button, type Child, callout, problem, type Tone } from "./dom";
import { label } from "./format";
import { go } from "./state";

/** A message in the page's words, and what it advises: fields, files to add, or analyses as `run:NAME`. */
export interface Advice {
  text: string;
  subjects: string[];
}

/** What a panel knows that makes advice better. */
export interface Setting {
  /** The labels of its fields, by their names in the API. */
  fields?: Record<string, string>;
  /** The labels of its run's tables, by their names in camel case. */
  tables?: Record<string, string>;
  /** Its own control for a subject, in place of the usual one; false for none. */
  control?: (subject: string, message: string) => Child;
}

/** The options of a load, with the labels of their fields. */
export const LOAD_FIELDS: Record<string, string> = {
  kind: "Kind of network",
  crs: "Coordinate system",
  generateValves: "Generated valves",
  toleranceM: "Joining distance",
  joinCrossings: "Join lines that cross",
  valveLinks: "Valve links that isolate",
  roadClasses: "Classes of road",
  lengthUnit: "Unit of lengths",
  timeUnit: "Unit of times",
  encoding: "Text encoding",
};

/** The files that can go with a network, each with what it is called. */
export const LOAD_FILES: Record<string, string> = {
  valves: "a file of valves",
  sources: "a file of sources",
  customers: "a file of customers",
  hydrants: "a file of hydrants",
  breaks: "a break history",
  places: "a file of places",
  routes: "a file of routes",
  od: "a table of trips",
  model: "an EPANET model",
};

/** Phrases that would read badly if only their flags were replaced, each with its new words and its subjects. */
const PHRASES: [RegExp, string, ...string[]][] = [
  [/; give --valves FILE, or try --generate-valves n-1/, "", "generateValves", "valves"],
  [/; load it with --breaks FILE, or add break dates with `cutset upsert`/, "", "breaks"],
  [/; (give|give one with|load (it|them) with) --sources/, "", "sources"],
  [/`cutset inspect` writes a mapping file to correct/, "correct how the layer is read", "layers"],
  [/a mapping file can give it a role/, "you can say what it holds", "layers"],
  [/the mapping's units set another/, "you can set another", "layers"],
  [/needs a mapping:/, "needs your help:"],
  [/; choose with --mapping/, "; keep one of them"],
  [/a wider --tolerance-m( or valve_tolerance_m)?/, "a wider joining distance", "toleranceM"],
  [/give --crs, such as (\S+), or .*? --crs ft/, "give one, such as $1, or for local coordinates just m or ft", "crs"],
  [/give (--[a-z]+-crs), such as (\S+), or .*? \1 ft/, "set $1 to one such as $2, or for local coordinates to m or ft"],
  [/(give|load it with) --crs/, "give the coordinate system", "crs"],
  [/--kind road loads/, "a road network would load", "kind"],
  [/give --kind (\w+)/, "load it as a $1 network", "kind"],
  [/, give it with --places/, ", say so", "layers"],
  [/oad (an OD table \(--od\)|--od)/, "oad a table of trips", "od"],
  [/give the hazard's polygons or raster as --footprints/, "draw a footprint, or drop in its polygons or raster"],
  [/--break-rates forecast/, "the forecast", "breakRates"],
  [/add --congestion to .*`closure`/, "turn congestion on", "congestion"],
  [/--congestion is not given/, "congestion is off"],
  [/have no (pga_g|pgv_cm_s); store a map with `cutset hazard --\w+`/, "lie on no map of this shaking", "hazard"],
  [/an inventory with a dem or factors/, "past landslides with an elevation raster or other factors"],
  [/another name, or delete it first/, "another name"],
  [/Set --pg[av]-units/, "Choose the unit that the map has"],
  [/`cutset closure --within`/, "a footprint on the tab Closure"],
];
/** Flags of commands that only an administrator's terminal has. */
const TERMINAL_ONLY = ["personalData", "withAccess", "replace"];
/** An id in a message stands in quotes, so it is not taken for a flag. */
const FLAG = /(?<=^|[\s(])--([a-z]+(?:-[a-z\d]+)*)/g;

const titles = new Map<string, string>();
const parameterLabels = new Map<string, string>();

/** Take the titles of the analyses and the labels of their parameters, by which advice then calls them. */
export function learnNames(analyses: { name: string; title: string; parameters: { name: string; label: string }[] }[]) {
  for (const { name, title, parameters } of analyses) {
    titles.set(name, title);
    for (const parameter of parameters) parameterLabels.set(parameter.name, parameter.label);
  }
}

/** Return the name of a flag, a field or a table as the API spells it. */
export function camelCase(name: string): string {
  return name.replace(/[-_](.)/g, (_, letter) => letter.toUpperCase());
}

/** Return a message of the server without its flags and commands, and what it advises. */
export function adviceIn(message: string, fields: Record<string, string> = {}): Advice {
  const subjects = new Set<string>();
  let text = message;
  for (const [pattern, words, ...about] of PHRASES) {
    if (pattern.test(text)) for (const subject of about) subjects.add(subject);
    text = text.replace(pattern, words);
  }
  const named = (name: string) => {
    subjects.add(name);
    if (!fields[name] && LOAD_FILES[name]) return LOAD_FILES[name];
    return `“${fields[name] ?? LOAD_FIELDS[name] ?? parameterLabels.get(name) ?? label(name)}”`;
  };
  text = text
    .replace(FLAG, (flag, name) => (TERMINAL_ONLY.includes(camelCase(name)) ? flag : named(camelCase(name))))
    .replace(/(?<![\w'])[a-z]+(_[a-z\d]+)+(?![\w'])/g, (name) =>
      fields[camelCase(name)] ? named(camelCase(name)) : name,
    )
    .replace(/`([a-z-]+)`/g, (quoted, name) => {
      if (!titles.has(name)) return quoted;
      subjects.add(`run:${name}`);
      return `“${titles.get(name)}”`;
    });
  // A message may begin with a file's name or an id, whose letters must stay as they are.
  if (/^[a-z]+ [a-z]/.test(text) && !/^\S+ (layer|row|feature|line)\b/.test(text))
    text = text.charAt(0).toUpperCase() + text.slice(1);
  return { text, subjects: [...subjects] };
}

/** Return the words on the button for one subject of a load, or nothing if it is not one. */
export function loadAction(subject: string): string | undefined {
  if (subject === "layers") return "Correct the layers";
  if (subject === "hazard") return "Add a map for earthquakes";
  if (subject === "generateValves") return "Generate trial valves";
  if (LOAD_FILES[subject]) return `Add ${LOAD_FILES[subject]}`;
  return LOAD_FIELDS[subject] && `Set “${LOAD_FIELDS[subject]}”`;
}

/** Return the button that leads to where a subject is dealt with, if there is such a place. */
export function usualControl(subject: string): Child {
  const analysis = subject.replace(/^run:/, "");
  if (analysis !== subject)
    return button(`Open “${titles.get(analysis)}”`, () => go({ tab: "analyses", analysis, run: null, like: null }));
  const words = loadAction(subject);
  return words && button(words, () => go({ tab: "load", fix: subject, upload: null }));
}

function asSentence(text: string): string {
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

function controlsFor({ subjects, text }: Advice, setting: Setting): Child {
  return subjects.map((subject) => setting.control?.(subject, text) ?? usualControl(subject));
}

/** Return a message in a box, with a button for each thing that it advises. */
export function advised(message: string, setting: Setting = {}, tone: Tone = "warn") {
  const labelled = message.replace(/\btable `?(\w+)`?/g, (whole, name) =>
    setting.tables && Object.hasOwn(setting.tables, camelCase(name))
      ? `table “${setting.tables[camelCase(name)]}”`
      : whole,
  );
  const advice = adviceIn(labelled, setting.fields);
  return callout(tone, asSentence(advice.text), controlsFor(advice, setting));
}

/** Return an error in a box, with a button for each thing that it advises, and any others. */
export function advisedProblem(error: unknown, setting: Setting = {}, ...controls: Child[]) {
  const advice = adviceIn(error instanceof Error ? error.message : String(error), setting.fields);
  return problem(asSentence(advice.text), controlsFor(advice, setting), controls);
}
