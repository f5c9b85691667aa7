/** The map by itself: colour by any result, the segment graph, and an asset's details. */
import { MeasuresDocument, ValuesDocument } from "../../generated/queries";
import { ask, countsOf, type Network } from "../api";
import { button, field, h, note, select } from "../dom";
import { type Drawing, type Space, spaceOf } from "../drawing";
import { counted, label, type Value } from "../format";
import type { Page, View } from "../page";
import { bandsOf, COLOURS, coloured, type Group, INK, type Scene, withSelected } from "../scene";
import { go, one } from "../state";
import { details } from "./details";

/** Return the API's names for a network's spaces. */
export function spaceNames({ kind }: Network): Record<Space, string> {
  return kind === "water"
    ? { node: "node", link: "link", mark: "valve", segment: "segment" }
    : { node: "intersection", link: "road", mark: "place", segment: "segment" };
}

async function valuesOf(page: Page, space: string, measure: string): Promise<Value[]> {
  const { network } = await ask(ValuesDocument, { network: page.network.name, space, measure });
  if (network.revision === page.drawing.revision) return network.values as Value[];
  await page.reload();
  return [];
}

function segmentGraph(drawing: Drawing, critical: Value[], dots?: Group[]): Group[] {
  const centres = drawing.segmentCentres;
  const sides = drawing.data.valveSides ?? [];
  const kinds = drawing.data.markKinds;
  const edges = (isClosed: boolean) =>
    [...kinds].flatMap((kind, valve) =>
      (kind === "c") === isClosed ? [[centres[sides[2 * valve]], centres[sides[2 * valve + 1]]]] : [],
    );
  const those = (isCritical: boolean) => centres.filter((_, row) => critical[row] === isCritical);
  const scale = centres.length > 3000 ? 0.6 : 1;
  return [
    { label: "Closed valve", colour: COLOURS.faint, size: 1, isDashed: true, lines: edges(true) },
    { label: "Valve between two segments", colour: COLOURS.faint, size: 1.2, lines: edges(false) },
    ...(dots
      ? [{ label: "Ringed: critical", colour: INK, size: 7 * scale, points: those(true) }, ...dots]
      : [
          { label: "Segment", colour: COLOURS.neighbours, size: 2.5 * scale, points: those(false) },
          {
            label: "Critical: closing it cuts off others",
            colour: COLOURS.drained,
            size: 4.5 * scale,
            points: those(true),
          },
        ]),
  ];
}

/** Return the panel that colours the map and shows the details of the chosen asset. */
export async function explore(page: Page): Promise<View> {
  const { network, drawing } = page;
  const isGraph = network.kind === "water" && one("view") === "segments";
  const { measures } = (await ask(MeasuresDocument, { network: network.name })).network;
  const offered = measures.filter(({ space }) => !isGraph || space === "segment");
  const keyOf = ({ space, column }: (typeof measures)[number]) => `${space}.${column.name}`;
  const chosen = offered.find((measure) => keyOf(measure) === one("colour"));
  let title = isGraph ? "Segment graph" : undefined;
  let groups: Group[] | undefined;
  if (chosen) {
    const values = await valuesOf(page, chosen.space, chosen.column.name);
    title = label(chosen.column.name);
    groups = coloured(drawing, spaceOf(chosen.space) ?? "link", values, bandsOf(values, chosen.column.name), isGraph);
  }
  if (isGraph) groups = segmentGraph(drawing, await valuesOf(page, "segment", "isCritical"), groups);
  const scene: Scene = {
    title,
    groups,
    hidesNetwork: isGraph,
    pickable: isGraph ? ["segment"] : ["link", "mark", "node"],
    pick: ({ space, row }) => go({ space, id: drawing.ids[space][row], found: null }),
  };
  const space = one("space") === "mark" ? "mark" : spaceOf(one("space"));
  const id = space && drawing.ids[space][drawing.rows(space, [one("id")])[0]];
  const choices = offered.map((measure): [string, string] => [
    keyOf(measure),
    `${label(measure.space)}: ${label(measure.column.name)}`,
  ]);
  const view = (text: string, value: string) =>
    button(text, () => go({ view: value }), { "aria-pressed": one("view") === value });
  const counts = Object.entries(countsOf(network)).filter(([, count]) => count);
  const content = [
    network.kind === "water" && h("div", { class: "actions" }, view("Pipes", ""), view("Segment graph", "segments")),
    field(
      "Colour by",
      select("Colour by", [["", "Nothing"], ...choices], one("colour"), (colour) => go({ colour })),
      chosen?.column.description ??
        (one("colour") && !isGraph
          ? "That result is not on this revision. Run its analysis again."
          : "Each analysis that you run adds its results here."),
    ),
    space && id
      ? await details(page, spaceNames(network)[space], id)
      : [
          h("h2", {}, network.name),
          h(
            "p",
            {},
            `Revision ${drawing.revision}: ${counts.map(([kind, count]) => counted(count, kind.replace("_", " "))).join(", ")}.`,
          ),
          note("Click anything on the map, or find it by its id, for its details."),
        ],
  ];
  return { content, scene: space && id ? withSelected(scene, drawing, space, id, one("found") !== "") : scene };
}
