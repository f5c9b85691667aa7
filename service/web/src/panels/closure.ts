/** Click roads to close them, and see what that costs and the way round. */
import { ask } from "../api";
import { button, field, grid, h, note, select, warnings } from "../dom";
import { label, shown } from "../format";
import type { Page, View } from "../page";
import { COLOURS } from "../scene";
import { all, go, one, toggled } from "../state";

interface Closure {
  warnings: string[];
  detours: { road: string; hasDetour: boolean; detourM: number | null; detourS: number | null }[];
  loss: Record<string, number | null>;
  route?: { roadIds: string[]; lengthM: number; timeS: number } | null;
}

const QUERY = `query($network: String!, $roads: [String!]!, $weight: Weight!, $from: String!, $to: String!, $routes: Boolean!) {
  roadClosure(network: $network, roads: $roads, weight: $weight) {
    warnings detours { road hasDetour detourM detourS } loss { tripsCutOff tripsRerouted extraTravelKm extraTravelH }
    route(origin: $from, destination: $to) @include(if: $routes) { roadIds lengthM timeS } } }`;
const PLACES_OFFERED = 500;

export async function closure({ network, drawing }: Page): Promise<View> {
  const [roads, from, to, weight] = [all("road"), one("from"), one("to"), one("weight") || "DISTANCE"];
  const variables = { network: network.name, roads, weight, from, to, routes: Boolean(from && to) };
  const answer =
    roads.length || variables.routes ? (await ask<{ roadClosure: Closure }>(QUERY, variables)).roadClosure : undefined;
  const end = (name: string, value: string) =>
    field(
      label(name),
      h("input", {
        value,
        list: "places",
        "data-key": name,
        placeholder: "A place or an intersection",
        onchange: (event) => go({ [name]: (event.target as HTMLInputElement).value }),
      }),
    );
  const detours = answer?.detours.map(({ road, hasDetour, detourM, detourS }) => [
    h("b", {}, road),
    !hasDetour
      ? "no way round"
      : detourM !== null
        ? `${shown(detourM / 1000)} km more`
        : `${shown((detourS ?? 0) / 60)} min more`,
    button("Open", () => go({ road: toggled("road", road) }), { "aria-label": `Open ${road}` }),
  ]);
  const losses = Object.entries(answer?.loss ?? {}).flatMap(([name, value]) =>
    value === null ? [] : [[label(name), shown(value)]],
  );
  const content = [
    h("h2", {}, "Road closure"),
    roads.length
      ? [
          grid(["Closed", "Detour", ""], detours ?? [], "Closed roads"),
          grid([], losses, "Trips"),
          warnings(answer?.warnings ?? []),
        ]
      : note("Click roads, or find one by its id, to close them."),
    h("h3", {}, "A way round"),
    end("from", from),
    end("to", to),
    h(
      "datalist",
      { id: "places" },
      drawing.ids.mark.slice(0, PLACES_OFFERED).map((value) => h("option", { value })),
    ),
    field(
      "Shortest in",
      select(
        "Shortest in",
        [
          ["DISTANCE", "distance"],
          ["TIME", "time"],
        ],
        weight,
        (value) => go({ weight: value }),
      ),
    ),
    answer?.route &&
      h(
        "p",
        { class: "headline", role: "status" },
        `${shown(answer.route.lengthM / 1000)} km, ${shown(answer.route.timeS / 60)} minutes`,
      ),
    answer?.route === null &&
      warnings([`There is no way from ${from} to ${to}. Open a road, or choose another place.`]),
  ];
  const groups = [
    {
      label: "The way round",
      colour: COLOURS.neighbours,
      size: 5,
      lines: drawing.linesOf(answer?.route?.roadIds ?? []),
    },
    { label: "Closed", colour: COLOURS.drained, size: 7, isDashed: true, lines: drawing.linesOf(roads) },
  ];
  const pick = ({ row }: { row: number }) =>
    drawing.data.linkKinds[row] === "c" || go({ road: toggled("road", drawing.ids.link[row]), found: null });
  const focus = one("found") ? { key: one("found"), points: drawing.linesOf([one("found")]).flat() } : undefined;
  return { content, scene: { groups, pickable: ["link"], pick, focus } };
}
