/** What a run shows on the map. */
import {
  MapImageDocument,
  RunFindingsDocument,
  type RunFindingsQuery,
  RunMapValuesDocument,
} from "../../generated/queries";
import { ask, Unreachable } from "../api";
import { type Band, bandsOf, coloured } from "../bands";
import { colouredBy, valuesOf } from "../colouring";
import { type Drawing, type Space, spaceOf } from "../drawing";
import { shown, type Unit, unitSystem, type Value } from "../format";
import type { Page } from "../page";
import { COLOURS, type Pin, type Scene, withSelected } from "../scene";
import { go, one } from "../state";
import { declarationOf, type Options } from "./declarations";
import { footprintGroup, outlinesOf } from "./footprint";
import type { Run } from "./run-progress";
import type { Rows } from "./run-table";

export type Findings = RunFindingsQuery["run"];

/** A run's declared map, on one drawing. */
export interface Layer extends Omit<NonNullable<Findings["map"]>, "space"> {
  drawing: Drawing;
  space: Space;
  /** In the order of the drawing, as they are stored. */
  values: Value[];
  /** For marks, their ids in order. */
  ids: string[];
}

const MOST_PINS = 60;
const KEPT = 8;
const LEVELS: [string, string][] = [
  ["#800026", "Ground: very high"],
  ["#e31a1c", "High"],
  ["#fd8d3c", "Moderate"],
  ["#fed976", "Low"],
  ["#ffffcc", "Stable"],
];

const kept = new Map<string, unknown>();

/** Return something about a finished run, which never changes and so is fetched once while a table is leafed through. */
async function once<T>(key: string, fetch: () => Promise<T>): Promise<T> {
  const value = kept.has(key) ? (kept.get(key) as T) : await fetch();
  kept.delete(key);
  kept.set(key, value);
  for (const oldest of [...kept.keys()].slice(0, -KEPT)) kept.delete(oldest);
  return value;
}

/** Return a finished run's finding, figures, charts, map and files, in the page's units. */
export function findingsOf(id: string): Promise<Findings> {
  const units = unitSystem();
  return once(`findings ${id} ${units}`, async () => (await ask(RunFindingsDocument, { id, units })).run);
}

/** Return whether a run's assets can be found on a drawing. Segments are numbered anew at each revision. */
function fits(drawing: Drawing, run: Run, space: Space): boolean {
  return space !== "segment" || run.revision === drawing.revision;
}

/** Return the ids and values that the server has picked or summed from a table that is not one row for each asset. */
async function pickedValues(drawing: Drawing, run: Run, space: Space, unit: Unit) {
  const { map } = (await ask(RunMapValuesDocument, { id: run.id, units: unitSystem() })).run;
  const ids = (map?.ids ?? []) as string[];
  const values = new Array<Value>(drawing.count(space)).fill(null);
  for (const [at, value] of ((map?.values ?? []) as Value[]).entries())
    for (const row of drawing.rows(space, [ids[at]]))
      values[row] = typeof value === "number" ? value / unit.factor : value;
  return { ids, values };
}

/** Return what a run's analysis declares that it shows, if that can be drawn. */
export async function layerOf(page: Page, run: Run): Promise<Layer | undefined> {
  const { drawing } = page;
  const { map } = await findingsOf(run.id);
  const space = spaceOf(map?.space ?? "");
  if (!map || !space || !fits(drawing, run, space)) return undefined;
  const table = (await declarationOf(run.analysis)).tables.find(({ name }) => name === map.table);
  const isWholeColumn = map.style !== "MARKS" && table?.space && table.columns[0].name === map.idColumn;
  const source = { space: map.space, run: run.id, table: map.table, column: map.column };
  const found = await once(`values ${run.id} ${drawing.stamp}`, async () =>
    isWholeColumn ? { ids: [], values: await valuesOf(page, source) } : pickedValues(drawing, run, space, map.unit),
  );
  return { ...map, ...found, drawing, space };
}

function marks({ drawing, space, ids, title }: Layer): Scene {
  const pins = ids.slice(0, MOST_PINS).flatMap((id, at): Pin[] => {
    const [row] = drawing.rows(space, [id]);
    if (row === undefined) return [];
    const click = () => go({ space, id, found: null });
    const text = String(at + 1);
    return [{ point: drawing.middle({ space, row }), text, title: `${text}: ${id}`, look: "action", click }];
  });
  const rows = drawing.rows(space, ids);
  const shapes = space === "link" ? { links: rows } : { dots: { space, rows } };
  return { title, pins, pinLabels: [["action", title]], groups: [{ colour: COLOURS.drained, size: 5, ...shapes }] };
}

function bandsFor({ column, unit, isLowWorse, style }: Layer, values: Value[]): Band[] {
  const palette = column === "lossPerYear" ? "risk" : "plain";
  return bandsOf(values, column, { unit, isLowWorse, palette, areCategories: style === "CATEGORIES" });
}

function sceneOf(layer: Layer | undefined, bands?: Band[]): Scene {
  if (!layer) return {};
  if (layer.style === "MARKS") return marks(layer);
  const { drawing, space, values, title, unit } = layer;
  const describe: Scene["describe"] = (asset) => {
    const value = asset.space === space ? values[asset.row] : null;
    return typeof value === "number" ? `${shown(value * unit.factor)} ${unit.symbol}`.trimEnd() : undefined;
  };
  return { title, describe, groups: coloured(drawing, space, values, bands ?? bandsFor(layer, values)) };
}

/** Return the map that a run's analysis declares. */
export async function mapScene(page: Page, run: Run): Promise<Scene> {
  return sceneOf(await layerOf(page, run));
}

/** Return the maps of two runs, in which a colour means the same. */
export function pairedScene([before, after]: (Layer | undefined)[]): Scene[] {
  const isAlike = before && after && before.style !== "MARKS" && before.title === after.title;
  const bands = isAlike ? bandsFor(before, before.values.concat(after.values)) : undefined;
  return [sceneOf(before, bands), sceneOf(after, bands)];
}

/** Return a scene with the asset ringed that the state names. */
export function withChosen(scene: Scene, drawing: Drawing): Scene {
  const space = one("space") === "mark" ? "mark" : spaceOf(one("space"));
  return space && one("id") ? withSelected(scene, drawing, space, one("id"), one("found") !== "") : scene;
}

/** Return the map coloured by the column that the table is sorted by, if that has a value for each asset. */
async function sortedScene(page: Page, run: Run, { declared, columns }: Rows): Promise<Scene | undefined> {
  const column = columns.find(({ name, type }) => name === one("sort") && type !== "text");
  const space = spaceOf(declared.space ?? "");
  if (!column || !declared.space || !space || !fits(page.drawing, run, space)) return undefined;
  const source = { space: declared.space, run: run.id, table: declared.name, column: column.name };
  const options = { title: column.heading, unit: column.unit, isLowWorse: one("up") !== "" };
  const { title, groups, describe } = await colouredBy(page, source, options);
  return { title, groups, describe };
}

async function imageOf(run: Run): Promise<Scene["image"]> {
  if (!(await findingsOf(run.id)).files.length) return undefined;
  const { mapImage } = (await once(`image ${run.id}`, () => ask(MapImageDocument, { id: run.id }))).run;
  return mapImage ? { ...mapImage, legend: LEVELS } : undefined;
}

/** Return a run's footprint. An upload is kept for only a week, and a result is of use without its outline. */
function footprintOf(page: Page, run: Run) {
  return once(`footprint ${run.id}`, () =>
    outlinesOf(page, run.parameters as Options).catch((error) => {
      if (error instanceof Unreachable) throw error;
      return [];
    }),
  );
}

/** Return a result's map, with any raster and footprint under it. */
export async function resultScene(page: Page, run: Run, table: Rows): Promise<Scene> {
  const [sorted, image, areas] = await Promise.all([
    sortedScene(page, run, table),
    imageOf(run),
    footprintOf(page, run),
  ]);
  const scene = sorted ?? (await mapScene(page, run));
  return { ...scene, image, groups: [...(areas.length ? [footprintGroup(areas)] : []), ...(scene.groups ?? [])] };
}
