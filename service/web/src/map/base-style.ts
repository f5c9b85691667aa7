/** The styles of base maps. They are pale, so that the network stands out, and need no fonts or icons from a server. */
import type { ExpressionSpecification, LayerSpecification, SourceSpecification, StyleSpecification } from "maplibre-gl";

export const BLANK_STYLE: StyleSpecification = { version: 8, sources: {}, layers: [] };
const SOURCE = "base";

/** The names of layers in the tiles of Protomaps, OpenMapTiles and Shortbread, by what they hold. */
const GREEN = /^(landuse|landcover|park|natural|land|sites)$/;
const WATER = /water|ocean|river/;
const BUILDINGS = /building/;
const ROADS = /road|street|transportation|highway/;
const NAMED_PLACES = /^places?$|place_label/;
const HOUSE_NUMBERS = /^(housenumber|addresses|buildings)$/;
const NOT_DRAWN = /^(earth|pois?|mountain_peak|aerodrome_label|public_transport|housenumber|addresses)$|label|_name$/;
const GREEN_KINDS = ["park", "forest", "wood", "grass", "grassland", "meadow", "cemetery", "garden", "nature_reserve"];
const MAIN_KINDS = ["highway", "major_road", "motorway", "trunk", "primary", "secondary"];

const KIND: ExpressionSpecification = ["coalesce", ["get", "kind"], ["get", "class"], ""];
const LABEL_PAINT = { "text-color": "#556274", "text-halo-color": "#fff", "text-halo-width": 1.4 };
const FONT = ["Inter", "sans-serif"];

function only(type: "Point" | "LineString" | "Polygon"): ExpressionSpecification {
  return ["match", ["geometry-type"], [type, `Multi${type}`], true, false];
}

function byZoom(far: number, near: number): ExpressionSpecification {
  const main = (width: number): ExpressionSpecification => ["match", KIND, MAIN_KINDS, 1.7 * width, width];
  return ["interpolate", ["exponential", 1.6], ["zoom"], 11, main(far), 19, main(near)];
}

/** Return a style that shows raster tiles. */
export function rasterStyle(source: SourceSpecification): StyleSpecification {
  const paint = { "raster-opacity": 0.65, "raster-saturation": -0.7, "raster-fade-duration": 0 };
  return { version: 8, sources: { [SOURCE]: source }, layers: [{ id: SOURCE, type: "raster", source: SOURCE, paint }] };
}

/** Return a style for vector tiles with these layers. A layer of an unknown name is drawn as grey outlines. */
export function vectorStyle(source: SourceSpecification, names: string[]): StyleSpecification {
  const layers: LayerSpecification[] = [];
  const add = (chosen: string[], layer: object) => {
    for (const name of chosen)
      layers.push({ id: `${layers.length}`, source: SOURCE, "source-layer": name, ...layer } as LayerSpecification);
  };
  const named = (pattern: RegExp) => names.filter((name) => pattern.test(name));
  const drawn = (pattern: RegExp) => named(pattern).filter((name) => !NOT_DRAWN.test(name));
  const area = (colour: string, filter = only("Polygon")) => ({
    type: "fill",
    filter,
    paint: { "fill-color": colour },
  });
  const line = (colour: string, width: number | ExpressionSpecification) => ({
    type: "line",
    filter: only("LineString"),
    layout: { "line-cap": "round", "line-join": "round" },
    paint: { "line-color": colour, "line-width": width },
  });
  const text = (field: ExpressionSpecification, size: number, more: object = {}) => ({
    type: "symbol",
    layout: { "text-field": field, "text-font": FONT, "text-size": size, ...more },
    paint: LABEL_PAINT,
  });
  const known = [GREEN, WATER, BUILDINGS, ROADS, NAMED_PLACES, NOT_DRAWN];
  const others = names.filter((name) => !known.some((pattern) => pattern.test(name)));

  add(drawn(GREEN), area("#e1ecdc", ["all", only("Polygon"), ["match", KIND, GREEN_KINDS, true, false]]));
  add(drawn(WATER), area("#cfe2f0"));
  add(drawn(WATER), line("#cfe2f0", 1.5));
  add(drawn(BUILDINGS), area("#e2e4e8"));
  add(others, { type: "line", paint: { "line-color": "#cdd3da", "line-width": 1 } });
  add(others, { type: "circle", filter: only("Point"), paint: { "circle-color": "#cdd3da", "circle-radius": 2 } });
  add(drawn(ROADS), line("#cbd2da", byZoom(1.4, 26)));
  add(drawn(ROADS), line("#fff", byZoom(0.4, 21)));
  add(named(ROADS), {
    ...text(["get", "name"], 11, { "symbol-placement": "line", "text-offset": [0, 0.9] }),
    minzoom: 13,
  });
  const number: ExpressionSpecification = ["coalesce", ["get", "housenumber"], ["get", "addr_housenumber"], ""];
  add(named(HOUSE_NUMBERS), { ...text(number, 10), minzoom: 17 });
  add(named(NAMED_PLACES), { ...text(["get", "name"], 13), maxzoom: 16 });
  return { version: 8, sources: { [SOURCE]: source }, layers };
}
