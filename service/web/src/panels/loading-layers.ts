/** What each layer of an upload was taken for, with the controls that correct it. */
import { Undo2 } from "lucide";
import { badge, fold } from "../components";
import { button, type Child, grid, h, select } from "../dom";
import { counted, shown } from "../format";
import { refresh } from "../state";
import { type ColumnCorrection, correct, correctionOf, type Layer } from "./loading-draft";

type Column = Layer["columns"][number];

/** Words for the roles, uses, meanings and units whose own names do not speak for themselves. */
const WORDS: Record<string, string> = {
  ignored: "Not used",
  model: "EPANET model",
  assets: "Points of several kinds",
  breaks: "Main breaks",
  unread: "Not read",
  extra: "Kept as it is",
  filter: "A filter of the mapping",
  id: "Id",
  state: "State, such as closed",
  kind: "Type of asset",
  critical: "Whether it is critical",
  customers: "Customers",
  unknown_state: "Not understood",
  unknown_kind: "Not understood",
  retired: "Abandoned or planned",
  other_line: "No water main",
  prv: "Pressure-reducing valve",
  psv: "Pressure-sustaining valve",
  in: "inches",
  lps: "L/s",
  m3s: "m³/s",
  m3h: "m³/h",
};
const VALUES_SHOWN = 40;

function words(name: string): string {
  return WORDS[name] ?? name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** Return a list to choose from that has the present value, or just that value where there is no choice. */
function choice(label: string, offered: string[], value: string, change: (to: string) => void, say = words): Child {
  const names = [...new Set([...(offered.includes(value) ? [] : [value]), ...offered])];
  if (names.length < 2) return h("span", {}, say(value));
  const options = names.map((name): [string, string] => [name, say(name)]);
  return select(label, options, value, (to) => {
    change(to);
    refresh();
  });
}

function correctColumn({ place }: Layer, { name, use }: Column, changes: Partial<ColumnCorrection>): void {
  const columns = correctionOf(place)?.columns ?? [];
  const earlier = changes.use ? undefined : columns.find((column) => column.name === name);
  const corrected = { name, use: use ?? "unread", values: [], ...earlier, ...changes };
  correct(place, { columns: [...columns.filter((column) => column.name !== name), corrected] });
}

function valueRows(layer: Layer, column: Column): Child[][] {
  return column.values.slice(0, VALUES_SHOWN).map(({ text, count, meaning }) => {
    const change = (to: string) => {
      const earlier = correctionOf(layer.place)?.columns.find(({ name }) => name === column.name)?.values ?? [];
      const values = [...earlier.filter((value) => value.text !== text), { text, meaning: to }];
      correctColumn(layer, column, { values });
    };
    const name = h("span", { class: "column-value" }, `“${text}” `, h("small", {}, `× ${shown(count)}`));
    return [name, choice(`${layer.place}: ${text} under ${column.name}`, column.meanings, meaning, change)];
  });
}

function columnRows(layer: Layer, column: Column): Child[][] {
  const name = `${layer.place}: column ${column.name}`;
  const setUse = (use: string) => correctColumn(layer, column, { use: layer.uses.includes(use) ? use : "unread" });
  const use = choice(name, layer.uses, column.use ?? "unread", setUse);
  const setUnit = (unit: string) => correctColumn(layer, column, { unit });
  const sayUnit = (unit: string) => (unit ? (WORDS[unit] ?? unit) : "usual unit");
  const hasUnit = column.unit || column.units.length > 0;
  const unit = hasUnit && choice(`${name}, unit`, column.units, column.unit ?? "", setUnit, sayUnit);
  return [[h("b", {}, column.name), h("div", { class: "pair" }, use, unit)], ...valueRows(layer, column)];
}

function columnsOf(layer: Layer): Child {
  if (layer.role === "ignored" || !layer.columns.length) return null;
  const isRead = ({ use }: Column) => use !== null && use !== "extra";
  const read = layer.columns.filter(isRead);
  const rows = [...read, ...layer.columns.filter((column) => !isRead(column))].flatMap((one) => columnRows(layer, one));
  const table = grid(["Column or value", "Read as"], rows, `Columns of ${layer.place}`);
  return fold(`Columns of ${shortName(layer)}: ${shown(read.length)} of ${shown(layer.columns.length)} read`, table);
}

/** Return a layer's name without that of the file that it shares with others. */
function shortName({ place }: Layer): string {
  return place.replace(/^.* layer '?(.*?)'?$/, "$1");
}

function isInDoubt({ columns }: Layer): boolean {
  return columns.some(({ values }) => values.some(({ meaning }) => meaning.startsWith("unknown_")));
}

function layerItem(layer: Layer): Child {
  const { place, features, geometry } = layer;
  const correction = correctionOf(place);
  const undo = () => {
    correct(place, null);
    refresh();
  };
  const size = features !== null && `${counted(features, geometry?.replace(/s$/, "") ?? "row")} · `;
  return h(
    "li",
    { "data-place": place, class: layer.role === "ignored" && "unused" },
    h(
      "div",
      { class: "layer" },
      h(
        "div",
        {},
        h("b", {}, shortName(layer)),
        h("small", {}, size, correction?.role ? "as you said" : layer.reason.replace(/^by /, "recognised by ")),
      ),
      choice(`${place} holds`, layer.roles, layer.role, (role) => correct(place, { role, columns: [] })),
    ),
    isInDoubt(layer) && badge("Some values are not understood", "warn"),
    correction && button("Undo my changes", undo, { class: "quiet", "data-key": `undo ${place}` }, Undo2),
    columnsOf(layer),
  );
}

/** Return the layers and tables of an upload, those that are used first. */
export function layerList(layers: Layer[]): Child {
  const isUnused = ({ role, place }: Layer) => Number(role === "ignored" && !correctionOf(place));
  const ordered = layers.toSorted((a, b) => isUnused(a) - isUnused(b));
  return h("ul", { class: "layers", "aria-label": "Layers" }, ordered.map(layerItem));
}
