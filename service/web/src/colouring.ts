/** Colours a whole network by a property of its assets, or by a column of a run's table. */
import { type Band, type BandOptions, bandsOf, coloured } from "./bands";
import { type Asset, type Drawing, type Space, spaceOf } from "./drawing";
import { MapFile, Outdated } from "./drawing-file";
import { label, quantity, shown, type Value } from "./format";
import type { Group } from "./scene";

/** What to colour by. The space is the API's name for it, such as link, valve or road. */
export type Source = { space: string; measure: string } | { space: string; run: string; table: string; column: string };

export interface Colouring {
  title: string;
  groups: Group[];
  /** As they are stored, in the order of the drawing. */
  values: Value[];
  bands: Band[];
  /** Return an asset's value in words. It fits a scene's `describe`. */
  describe: (asset: Asset) => string | undefined;
}

interface Options extends BandOptions {
  title?: string;
  /** The bands of another colouring, so that one legend serves both. */
  bands?: Band[];
  /** Whether segments are drawn as dots at their centres. */
  asCentres?: boolean;
}

interface Drawn {
  drawing: Drawing;
  /** Called when the network turns out to have changed. */
  reload?: () => Promise<void>;
}

function nameOf(source: Source): string {
  return "run" in source ? source.column : source.measure;
}

/** Return a value for each asset of a space, in the order of the drawing. */
export async function valuesOf({ drawing, reload }: Drawn, source: Source): Promise<Value[]> {
  const asked = { network: drawing.network, stamp: drawing.stamp, space: source.space, name: nameOf(source) };
  const query = "run" in source ? { ...asked, run: source.run, table: source.table } : asked;
  const file = await MapFile.fetch<{ labels: Value[] | null }>("values", query).catch(async (error) => {
    if (error instanceof Outdated) await reload?.();
    throw error;
  });
  const { labels } = file.header;
  const numbers = file.array("numbers", Float64Array);
  const values = new Array<Value>(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    if (Number.isNaN(numbers[row])) values[row] = null;
    else values[row] = labels ? labels[numbers[row]] : numbers[row];
  }
  return values;
}

/** Return the row whose value colours an asset, which for a link may be that of its segment. */
function rowIn(drawing: Drawing, colouredSpace: Space, { space, row }: Asset): number {
  if (space === colouredSpace) return row;
  return colouredSpace === "segment" && space === "link" ? drawing.segmentOf.link[row] : -1;
}

/** Return the groups that colour a network, with their legend's title in the page's units. */
export async function colouredBy(page: Drawn, source: Source, options: Options = {}): Promise<Colouring> {
  const name = nameOf(source);
  const space = spaceOf(source.space) ?? "link";
  const values = await valuesOf(page, source);
  const bands = options.bands ?? bandsOf(values, name, options);
  const groups = coloured(page.drawing, space, values, bands, options.asCentres);
  const describe = (asset: Asset) => {
    const value = values[rowIn(page.drawing, space, asset)];
    if (typeof value !== "number") return value == null ? undefined : shown(value);
    if (!options.unit?.symbol) return quantity(value, name);
    return `${shown(value * options.unit.factor)} ${options.unit.symbol}`;
  };
  return { title: options.title ?? label(name), groups, values, bands, describe };
}
