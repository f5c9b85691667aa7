/** One of a run's tables: filtered, sorted and paged by the server, and linked to the map. */
import { Download, ListFilter } from "lucide";
import { RunRowsDocument, type RunRowsQuery } from "../../generated/queries";
import { adviceIn } from "../advice";
import { ask } from "../api";
import { actions, linkButton, numberInput } from "../components";
import { button, type Child, grid, h, icon, note, select } from "../dom";
import { type Drawing, spaceOf } from "../drawing";
import { asTyped, parseNumber, shown, unitSystem, type Value } from "../format";
import { revealMap } from "../slider";
import { go, one } from "../state";
import type { TableDeclaration } from "./declarations";
import { tick } from "./working";

type Column = RunRowsQuery["run"]["columns"][number] & { at: number; type: string };

/** One page of a table. */
export interface Rows {
  declared: TableDeclaration;
  columns: Column[];
  rows: Value[][];
  totalCount: number;
  url: string;
}

const PAGE_ROWS = 15;
/** A text that is longer than this is a sentence, and wraps. */
const LONGEST_LABEL = 30;

function pageNumber(): number {
  return Math.max(0, Number.parseInt(one("page"), 10) || 0);
}

/** Return a bound of the state, which is metric so that it means the same in either units. */
function bound(name: string): number | null {
  return one(name) !== "" && Number.isFinite(Number(one(name))) ? Number(one(name)) : null;
}

/** Return whether the state filters the table. */
export function isFiltered(): boolean {
  return one("has") !== "" || bound("least") !== null || bound("most") !== null;
}

/** Return the page of a table that the state asks for. */
export async function fetchRows(id: string, declared: TableDeclaration): Promise<Rows> {
  const named = (key: string) => declared.columns.find(({ name }) => name === one(key));
  const bounded = named("where");
  const { run } = await ask(RunRowsDocument, {
    id,
    table: declared.name,
    units: unitSystem(),
    contains: one("has") || null,
    where:
      bounded && bounded.type !== "text"
        ? [{ column: bounded.name, least: bound("least"), most: bound("most") }]
        : null,
    orderBy: named("sort")?.name,
    descending: !one("up"),
    first: PAGE_ROWS,
    offset: PAGE_ROWS * pageNumber(),
  });
  const columns = run.columns.map((column, at) => ({ ...column, at, type: declared.columns[at].type }));
  return { ...run.table, rows: run.table.rows as Value[][], declared, columns };
}

/** Return the inputs for the bounds of a column, and what reads them as the state holds them. */
function boundInputs({ type, unit }: Column): { element: Child; read: () => (string | null)[] } {
  if (type === "boolean") {
    const answers: [string, string][] = [
      ["1", "yes"],
      ["0", "no"],
    ];
    const answer = select("Is", answers, one("least"));
    return { element: answer, read: () => [answer.value, answer.value] };
  }
  const bounds = Object.entries({ least: "At least", most: "At most" }).map(([name, label]) => {
    const value = bound(name);
    const naming = { "aria-label": label, placeholder: label, "data-key": label };
    const typed = value === null ? null : asTyped(value * unit.factor);
    const input = numberInput(typed, { ...naming, inputmode: null, "data-factor": unit.factor });
    const read = () => {
      if (!input.value.trim()) return null;
      // A value is rounded to be shown, and one that is left alone goes back as it came.
      return String(input.value === input.defaultValue ? value : Number(parseNumber(input.value)) / unit.factor);
    };
    return { input, read };
  });
  return { element: bounds.map(({ input }) => input), read: () => bounds.map(({ read }) => read()) };
}

function filters({ columns }: Rows): Child {
  const measures = columns.filter(({ type, isDiagnostic }) => type !== "text" && (!isDiagnostic || one("solver")));
  const column = measures.find(({ name }) => name === one("where"));
  const bounds = column && boundInputs(column);
  const text = h("input", {
    type: "search",
    value: one("has"),
    placeholder: "Id or text",
    "aria-label": "Rows with this id or text",
    "data-key": "has",
  });
  const onsubmit = (event: Event) => {
    event.preventDefault();
    const [least, most] = bounds?.read() ?? [null, null];
    go({ has: text.value.trim(), least, most, page: null });
  };
  const choose = (where: string) => {
    const yes = measures.find(({ name }) => name === where)?.type === "boolean" ? "1" : null;
    go({ has: text.value.trim(), where, least: yes, most: yes, page: null });
  };
  const choices = measures.map(({ name, heading }): [string, string] => [name, heading]);
  const clear = () => go({ has: null, where: null, least: null, most: null, page: null });
  return h(
    "form",
    { class: "filters", "aria-label": "Filter the table", onsubmit },
    text,
    measures.length > 0 && select("Limit by", [["", "Limit by…"], ...choices], column?.name ?? "", choose),
    bounds?.element,
    h("button", { "data-key": "filter" }, icon(ListFilter), "Filter"),
    isFiltered() && button("Clear", clear, { class: "quiet" }),
  );
}

function sortingHeading({ name, heading, description }: Column): HTMLElement {
  const direction = one("up") ? "ascending" : "descending";
  const order = name === one("sort") ? direction : null;
  const sort = () => go({ sort: name, up: order === "descending" ? "1" : null, page: null });
  const control = button(heading, sort, { title: description, "data-key": `sort ${name}` });
  return h("th", { scope: "col", "aria-sort": order }, control);
}

function cell(drawing: Drawing, { name, unit }: Column, value: Value, linksSegments: boolean): Child {
  if (typeof value === "number")
    return /^(installYear|year|seed)$/.test(name) ? String(value) : shown(value * unit.factor);
  if (typeof value !== "string") return shown(value);
  const space = spaceOf(name);
  if (space && drawing.has(space, value) && (space !== "segment" || linksSegments)) {
    const isCurrent = one("id") === value || null;
    const show = () => {
      go({ space, id: value, found: value });
      revealMap();
    };
    return button(value, show, { class: "link", "aria-current": isCurrent });
  }
  return !space && value.length > LONGEST_LABEL ? h("span", { class: "sentence" }, adviceIn(value).text) : value;
}

function paging({ rows, totalCount }: Rows): Child {
  const page = pageNumber();
  const last = Math.ceil(totalCount / PAGE_ROWS) - 1;
  const range = `${shown(page * PAGE_ROWS + 1)} to ${shown(page * PAGE_ROWS + rows.length)} of ${shown(totalCount)}`;
  return actions(
    last > 0 && button("Previous", () => go({ page: String(page - 1) }), { disabled: page < 1 }),
    last > 0 && button("Next", () => go({ page: String(page + 1) }), { disabled: page >= last }),
    h("small", { role: "status" }, isFiltered() ? `${range} that match` : range),
  );
}

/** Return a page of a table, with its controls for filtering, sorting, paging and downloading. */
export function tableView(drawing: Drawing, table: Rows, linksSegments: boolean): Child {
  const { declared, columns, rows, totalCount, url } = table;
  if (!totalCount && !isFiltered()) return note("This table has no rows for these options.");
  if (!totalCount) return [filters(table), note("No row matches.")];
  const isChosen = ({ name }: Column) => name === one("sort") || name === one("where");
  const filled = columns.filter((column) => isChosen(column) || rows.some((row) => row[column.at] !== null));
  const used = filled.filter((column) => !column.isDiagnostic || one("solver") || isChosen(column));
  const cells = rows.map((row) => used.map((column) => cell(drawing, column, row[column.at], linksSegments)));
  const solver = tick("Show the solver's columns", one("solver") !== "", (isOn) => go({ solver: isOn ? "1" : null }));
  const download = (format: string) =>
    linkButton(format, `.${url}&format=${format}`, { download: true, class: "quiet" }, Download);
  return [
    filters(table),
    h("div", { class: "scroll", tabindex: 0 }, grid(used.map(sortingHeading), cells, declared.label)),
    paging(table),
    filled.some(({ isDiagnostic }) => isDiagnostic) && solver.element,
    actions(h("small", {}, "All rows, metric:"), ["csv", "xlsx", "parquet"].map(download)),
  ];
}
