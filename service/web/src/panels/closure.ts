/** Click roads or draw an area to close them, and see who is cut off and the way round. */
import { Construction, PenLine } from "lucide";
import { ClosureDocument, type Weight } from "../../generated/queries";
import { advised, advisedProblem, type Setting } from "../advice";
import { ask, Unreachable } from "../api";
import { actions, empty, fold, heading, section } from "../components";
import { button, type Child, field, grid, h, note, select, warnings } from "../dom";
import type { Drawing, Point } from "../drawing";
import { distance, label, shown } from "../format";
import { cornersOf } from "../geometry";
import type { Page, View } from "../page";
import type { Scene } from "../scene";
import { all, go, one, toggled } from "../state";
import { type Closure, closureHeadline, closureScene, detourText, people, tripFigures } from "./closure-answer";
import { declarations } from "./declarations";
import { asGeoJson, footprintGroup, sketch } from "./footprint";
import { directControl } from "./readiness";
import { FRESH_RUN } from "./run-options";
import { tick } from "./working";

const PLACES_OFFERED = 500;
const ROADS_LISTED = 30;
const DEGREE_DECIMALS = 6;
const CONGESTION = "Let roads fill up, and drivers find new routes";

/** Return the ring of the area that the state names, as longitudes and latitudes in turn. */
function areaRing(): Point[] | undefined {
  const numbers = one("area").split("_").map(Number);
  if (numbers.length < 8 || numbers.length % 2 || !numbers.every(Number.isFinite)) return undefined;
  return Array.from({ length: numbers.length / 2 }, (_, at): Point => [numbers[2 * at], numbers[2 * at + 1]]);
}

/** Return the answer for the closure that the state names, on a network or on a fork of it. */
export async function askClosure(network: string, drawing: Drawing, roads: string[]): Promise<Closure> {
  const ring = areaRing();
  const answer = await ask(ClosureDocument, {
    network,
    roads,
    within: ring && (await asGeoJson(drawing, ring)),
    spareBridges: one("bridges") !== "",
    congestion: one("congestion") !== "",
    // The server refuses any other word.
    weight: (one("weight") || "DISTANCE") as Weight,
    from: one("from"),
    to: one("to"),
    wantsRoute: one("from") !== "" && one("to") !== "",
  });
  return answer.roadClosure;
}

/** Return the list of a network's places, for an input to name with `list="places"`. */
export function placeList(drawing: Drawing): Child {
  const length = Math.min(drawing.count("mark"), PLACES_OFFERED);
  const options = Array.from({ length }, (_, row) => h("option", { value: drawing.idOf("mark", row) }));
  return h("datalist", { id: "places" }, options);
}

function routeFinder(drawing: Drawing, answer?: Closure): Child {
  const end = (name: string) => {
    const onchange = (event: Event) => go({ [name]: (event.target as HTMLInputElement).value });
    const attributes = { list: "places", "data-key": name, placeholder: "Place or node", onchange };
    return field(label(name), h("input", { value: one(name), ...attributes }));
  };
  const route = answer?.route;
  return section(
    "A route between two places",
    h("div", { class: "pair" }, end("from"), end("to")),
    placeList(drawing),
    route &&
      h("p", { class: "headline", role: "status" }, `${distance(route.lengthM)}, ${shown(route.timeS / 60)} minutes`),
    route === null &&
      warnings([`There is no way from ${one("from")} to ${one("to")}. Open a road, or choose another place.`]),
  );
}

function closedRoads({ detours }: Closure): Child {
  const roads = all("road");
  const rows = detours.slice(0, ROADS_LISTED).map((way) => {
    // A road that a load has split answers to the id before the colon, and one in the area opens only with that.
    const named = roads.find((road) => road === way.road || way.road?.startsWith(`${road}:`));
    const reopen =
      named && button("Open", () => go({ road: toggled("road", named) }), { "aria-label": `Open ${way.road}` });
    return [h("b", {}, way.road), detourText(way), reopen];
  });
  const rest = detours.length > ROADS_LISTED && note(`And ${shown(detours.length - ROADS_LISTED)} more.`);
  return [grid(["Closed", "Detour", h("span", { class: "unseen" }, "Undo")], rows, "Closed roads"), rest];
}

function areaButtons(page: Page): Child {
  const draw = async () => {
    const ring = await sketch(page);
    if (ring)
      go({
        area: ring
          .flat()
          .map((degrees) => degrees.toFixed(DEGREE_DECIMALS))
          .join("_"),
        found: null,
      });
  };
  if (page.drawing.placement === "LAYOUT") return null;
  return [
    page.map && button(areaRing() ? "Draw the area again" : "Draw an area", draw, {}, PenLine),
    button("Drop in a footprint", () => go({ ...FRESH_RUN, tab: "analyses", analysis: "exposure" })),
  ];
}

function options(answer?: Closure): Child {
  const weights: [string, string][] = [
    ["DISTANCE", "distance"],
    ["TIME", "time"],
  ];
  const flag = (text: string, name: string) =>
    tick(text, one(name) !== "", (isOn) => go({ [name]: isOn ? "1" : null })).element;
  const weight = select("Shortest in", weights, one("weight") || "DISTANCE", (to) => go({ weight: to }));
  return [
    // Roads fill up only with trips.
    (one("congestion") !== "" || answer?.loss.tripsCutOff != null) && flag(CONGESTION, "congestion"),
    areaRing() && flag("Keep the bridges in the area open", "bridges"),
    !one("congestion") && field("Shortest in", weight),
  ];
}

/** Return the panel of the closed roads, with their detours and a route between two places. */
export async function closure(page: Page): Promise<View> {
  const { network, drawing } = page;
  const roads = all("road");
  const ring = areaRing();
  const isAsked = roads.length > 0 || ring || (one("from") && one("to"));
  let error: unknown;
  // Advice names analyses by their titles.
  const [answer] = await Promise.all([
    isAsked
      ? askClosure(network.name, drawing, roads).catch((refusal) => {
          if (refusal instanceof Unreachable) throw refusal;
          error = refusal;
          return undefined;
        })
      : undefined,
    declarations(),
  ]);
  const setting: Setting = {
    control: (subject) =>
      subject === "congestion"
        ? button("Turn congestion on", () => go({ congestion: "1" }))
        : directControl(page, subject),
  };
  const isClosed = answer !== undefined && answer.detours.length > 0;
  const clear = () => go({ road: null, area: null, found: null });
  const start = empty(
    Construction,
    "Close a road",
    "Click roads on the map, or find one by its id.",
    areaButtons(page),
  );
  const boxes = answer?.warnings.map((warning) => advised(warning, setting)) ?? [];
  const content = [
    heading("Road closure", null, (roads.length > 0 || ring) && button("Open all", clear, { class: "quiet" })),
    error !== undefined && advisedProblem(error, setting),
    isClosed && [closureHeadline(answer), tripFigures(answer), people(answer), closedRoads(answer)],
    roads.length > 0 || ring ? actions(areaButtons(page)) : start,
    options(answer),
    isClosed && (boxes.length > 2 ? fold(`Warnings (${boxes.length})`, boxes, true) : boxes),
    routeFinder(drawing, answer),
  ];
  const { groups, pins } = answer ? closureScene(drawing, answer) : { groups: [], pins: [] };
  const pick = ({ row }: { row: number }) => {
    const isConnector = drawing.kindOf("link", row) === "c";
    if (!isConnector) go({ road: toggled("road", drawing.idOf("link", row)), found: null });
  };
  // The map moves for a road that was searched for, with its detour, and stays still under a click.
  const shape = [...drawing.linesOf(one("found") ? [one("found")] : []), ...(groups[0]?.lines ?? [])].flat();
  const scene: Scene = {
    groups: [...(ring ? [footprintGroup([[ring]])] : []), ...groups],
    pins,
    pinLabels: [["failed", "Place cut off"]],
    pickable: ["link"],
    pick,
    focus: one("found") ? { key: one("found"), points: cornersOf(shape) } : undefined,
  };
  return { content, scene };
}
