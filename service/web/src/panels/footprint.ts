/** The ground that a hazard covers, drawn on the map or read from a file. */
import { PenLine } from "lucide";
import { FootprintOutlinesDocument, NetworkCrsDocument } from "../../generated/queries";
import { ask, upload } from "../api";
import { actions } from "../components";
import { button, type Child, callout, fill, h } from "../dom";
import type { Drawing, Point } from "../drawing";
import { counted } from "../format";
import type { Page } from "../page";
import type { Group } from "../scene";
import { slideTo } from "../slider";
import type { Options } from "./declarations";
import { dropZone } from "./files";
import type { Control } from "./form-controls";
import { isUpload } from "./run-options";
import { working } from "./working";

/** Polygons, each with its rings. */
type Areas = Point[][][];

/** Return the look of a footprint on the map. */
export function footprintGroup(areas: Areas): Group {
  return { label: "Footprint", colour: "#0072b2", size: 2, areas };
}

/** Let the user draw a ring on the map, which a phone's sheet makes room for. Return nothing if that is given up. */
export async function sketch({ map }: Page): Promise<Point[] | undefined> {
  slideTo("low");
  const ring = await map?.sketch();
  slideTo("half");
  return ring;
}

/** Return a ring of the map as GeoJSON: in degrees, or in the network's own plane if that has no place on the Earth. */
export async function asGeoJson(drawing: Drawing, ring: Point[]) {
  return { type: "Polygon", coordinates: [drawing.placement === "GEOGRAPHIC" ? ring : await drawing.inNetwork(ring)] };
}

/** Return the outlines of the footprint in the options of `exposure`. One from the command line has none. */
export async function outlinesOf({ network, drawing }: Page, options: Options): Promise<Areas> {
  if (!isUpload(options.footprints)) return [];
  const answer = await ask(FootprintOutlinesDocument, {
    network: network.name,
    file: options.footprints,
    threshold: options.threshold as number | null,
    crs: options.footprintsCrs as string | null,
  });
  const areas = answer.network.footprintOutlines as Areas;
  const points = await drawing.onMap(areas.flat(2));
  let used = 0;
  const placed = (ring: Point[]) => {
    used += ring.length;
    return points.slice(used - ring.length, used).filter((point) => point !== null);
  };
  return areas.map((rings) => rings.map(placed));
}

/** Return the coordinate system of a drawn footprint's file, which GeoJSON cannot state for a local plane. */
async function crsOfDrawn({ network, drawing }: Page): Promise<string | null> {
  if (drawing.placement === "GEOGRAPHIC") return null;
  // Without one the file would be read as degrees. Any local plane will do, as its coordinates then go unconverted.
  return (await ask(NetworkCrsDocument, { network: network.name })).network.crs ?? "m";
}

/**
 * Return the input of a footprint, which shows it on the map as soon as it is drawn or dropped in.
 * `others` reads the options that say how a file is read, and `overrides` gives those that a drawing sets aside.
 * `redraw` reads a file again, after one of those options has changed.
 */
export function footprintControl(page: Page, value: unknown, others: () => Promise<Options>) {
  let file: string | null = isUpload(value) ? value : null;
  let overrides: Options = {};
  const told = h("div", { role: "status" }, file && callout("good", "The earlier run's footprint is used."));
  /** Holds the footprint as text, so that it outlasts a change of units as any other entry does. */
  const kept = h("input", { hidden: true, "data-key": "Footprint" });
  const show = async (areas: Areas, text: string) => {
    kept.value = JSON.stringify({ file, name, overrides, areas, text });
    fill(told, callout("good", text));
    told.scrollIntoView({ block: "nearest" });
    await page.map?.show({ groups: [footprintGroup(areas)] });
  };
  /** The name of the file, if one was dropped in. */
  let name = "";
  const outline = async () => {
    fill(told);
    const areas = await outlinesOf(page, { ...(await others()), footprints: file });
    await show(areas, `${name} has ${counted(areas.length, "area")}.`);
  };
  const drop = async ([dropped, ...rest]: File[]) => {
    if (rest.length) throw new Error("The footprints must be one file. Put the parts of a shapefile in a zip file.");
    ({ id: file, name } = await upload(dropped));
    overrides = {};
    await outline();
  };
  const draw = async () => {
    const ring = await sketch(page);
    if (!ring) return;
    const feature = { type: "Feature", properties: { name: "drawn" }, geometry: await asGeoJson(page.drawing, ring) };
    const text = JSON.stringify({ type: "FeatureCollection", features: [feature] });
    file = (await upload(new File([text], "drawn.geojson"))).id;
    name = "";
    overrides = { threshold: null, idColumn: null, footprintsCrs: await crsOfDrawn(page) };
    await show([[ring]], "The footprint is drawn.");
  };
  kept.addEventListener("change", () => {
    const earlier = JSON.parse(kept.value);
    ({ file, name, overrides } = earlier);
    show(earlier.areas, earlier.text);
  });
  const status = h("div");
  const pen = button(
    "Draw it on the map",
    () => working(pen, status, "Click its corners on the map.", draw),
    {},
    PenLine,
  );
  const parts: Child = [
    h("legend", {}, "Footprint"),
    page.map && actions(pen),
    status,
    dropZone("Footprint file", "Or drop in a file", "Polygons, or a raster such as flood depths", drop, false),
    told,
    kept,
  ];
  const control: Control = { element: h("fieldset", { class: "field" }, parts), read: async () => file };
  const redraw = () => name && working(pen, status, "Reading…", outline);
  return { ...control, overrides: () => overrides, redraw };
}
