/** One of a run's tables: sorted and paged by the server, linked to the map, and on it. */
import { type Table, tableOf, wholeTable } from "../api";
import { button, type Child, grid, h, note } from "../dom";
import { type Drawing, spaceOf } from "../drawing";
import { label, shown, type Value } from "../format";
import { bandsOf, coloured, type Pin, type Scene } from "../scene";
import { go, one } from "../state";
import type { TableDeclaration } from "./declarations";
import { spread } from "./run-charts";

const PAGE_ROWS = 15;
const MOST_PINS = 60;

/** Return the page of a table that the state asks for, in its order. */
export function fetchRows(run: string, declared: TableDeclaration): Promise<Table> {
  const orderBy = declared.columns.find(({ name }) => name === one("sort"))?.name;
  return tableOf(run, declared.name, {
    orderBy,
    descending: !one("up"),
    first: PAGE_ROWS,
    offset: PAGE_ROWS * pageNumber(),
  });
}

function pageNumber(): number {
  return Math.max(0, Number.parseInt(one("page"), 10) || 0);
}

/** Return a page of a table, with its controls for sorting, paging and downloading. */
export function rankedTable(drawing: Drawing, declared: TableDeclaration, table: Table, linksSegments: boolean): Child {
  if (!table.totalCount) return note("This table has no rows for these options.");
  const used = declared.columns
    .map((column, at) => ({ ...column, at }))
    .filter(({ name, at }) => name === one("sort") || table.rows.some((row) => row[at] !== null));
  const headings = used.map(({ name, description }) => {
    const direction = one("up") ? "ascending" : "descending";
    const order = name === one("sort") ? direction : null;
    const sort = () => go({ sort: name, up: order === "descending" ? "1" : null, page: null });
    return h(
      "th",
      { scope: "col", "aria-sort": order },
      button(label(name), sort, { title: description, "data-key": `sort ${name}` }),
    );
  });
  const cell = (name: string, value: Value): Child => {
    const space = spaceOf(name);
    if (
      !space ||
      typeof value !== "string" ||
      !drawing.index(space).has(value) ||
      (space === "segment" && !linksSegments)
    )
      return shown(value, name);
    return button(value, () => go({ space, id: value, found: value }), {
      class: "link",
      "aria-current": one("id") === value || null,
    });
  };
  const page = pageNumber();
  const last = Math.ceil(table.totalCount / PAGE_ROWS) - 1;
  const download = (format: string) => h("a", { href: `.${table.url}&format=${format}`, download: true }, format);
  return [
    h(
      "div",
      { class: "scroll", tabindex: 0 },
      grid(
        headings,
        table.rows.map((row) => used.map(({ name, at }) => cell(name, row[at]))),
        label(declared.name),
      ),
    ),
    h(
      "div",
      { class: "actions" },
      last > 0 && button("Previous", () => go({ page: String(page - 1) }), { disabled: page < 1 }),
      last > 0 && button("Next", () => go({ page: String(page + 1) }), { disabled: page >= last }),
      h(
        "span",
        {},
        `${shown(page * PAGE_ROWS + 1)} to ${shown(page * PAGE_ROWS + table.rows.length)} of ${shown(table.totalCount)}. Download:`,
      ),
      ["csv", "xlsx", "parquet"].map(download),
    ),
  ];
}

/** Return a table as a scene. A short list of assets gets pins; a value for each gets colours and a histogram. */
export async function onMap(
  drawing: Drawing,
  run: string,
  declared: TableDeclaration,
  table: Table,
): Promise<[Scene, Child]> {
  const key = declared.columns.find(({ name }) => spaceOf(name));
  const space = key && spaceOf(key.name);
  if (!key || !space || !table.totalCount || /Series$|ByPga$|^paths$/.test(declared.name)) return [{}, null];
  if (!declared.space || (declared.name === "sensors" && table.totalCount <= MOST_PINS)) {
    const ids =
      table.totalCount > MOST_PINS
        ? table.rows.map((row) => row[declared.columns.indexOf(key)])
        : (await wholeTable(run, declared.name, [key.name])).flat();
    const pins = [...new Set(ids)].flatMap((id, at): Pin[] =>
      drawing.rows(space, [String(id)]).map((row) => ({
        point: drawing.middle({ space, row }),
        text: String(at + 1),
        title: String(id),
        look: "close",
        click: () => go({ space, id: String(id), found: null }),
      })),
    );
    const lines = space === "link" ? drawing.linesOf(ids.map(String)) : [];
    return [
      {
        pins,
        pinLabels: pins.length ? [["close", label(declared.name)]] : [],
        groups: [{ colour: "#d55e00", size: 5, lines }],
      },
      null,
    ];
  }
  const measures = declared.columns.filter(({ type, name }) => type !== "text" && name !== "pgaG");
  const varies = ({ name }: { name: string }) => table.rows.some((row) => row[table.columns.indexOf(name)]);
  const column = measures.find(({ name }) => name === one("sort")) ?? measures.find(varies) ?? measures[0];
  const rows = await wholeTable(run, declared.name, [key.name, column.name]);
  const values: Value[] = drawing.ids[space].map(() => null);
  for (const [id, value] of rows) for (const row of drawing.rows(space, [String(id)])) values[row] = value;
  const scene = { title: label(column.name), groups: coloured(drawing, space, values, bandsOf(values, column.name)) };
  return [
    scene,
    column.name !== "zone" &&
      spread(
        declared.name,
        column.name,
        rows.map(([, value]) => value),
      ),
  ];
}
