/** Click roads to close them, and see what that costs and the way round. */
import { ClosureDocument, type ClosureQuery, type Weight } from "../../generated/queries";
import { ask } from "../api";
import { button, field, grid, h, note, select, warnings } from "../dom";
import { label, shown } from "../format";
import type { Page, View } from "../page";
import { COLOURS } from "../scene";
import { all, go, one, toggled } from "../state";

type Closure = ClosureQuery["roadClosure"];

const PLACES_OFFERED = 500;

function detourText({ hasDetour, detourM, detourS }: Closure["detours"][number]): string {
  if (!hasDetour) return "no way round";
  if (detourM !== null) return `${shown(detourM / 1000)} km more`;
  return `${shown((detourS ?? 0) / 60)} min more`;
}

/** Return the panel of the closed roads, with their detours and a way round between two places. */
export async function closure({ network, drawing }: Page): Promise<View> {
  const roads = all("road");
  const from = one("from");
  const to = one("to");
  // The server refuses any other word.
  const weight = (one("weight") || "DISTANCE") as Weight;
  const wantsRoute = from !== "" && to !== "";
  let answer: Closure | undefined;
  if (roads.length > 0 || wantsRoute) {
    const variables = { network: network.name, roads, weight, from, to, wantsRoute };
    answer = (await ask(ClosureDocument, variables)).roadClosure;
  }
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
  const detours = answer?.detours.map((detour) => [
    h("b", {}, detour.road),
    detourText(detour),
    button("Open", () => go({ road: roads.filter((road) => road !== detour.road) }), {
      "aria-label": `Open ${detour.road}`,
    }),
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
  const pick = ({ row }: { row: number }) => {
    const isConnector = drawing.data.linkKinds[row] === "c";
    if (!isConnector) go({ road: toggled("road", drawing.ids.link[row]), found: null });
  };
  const focus = one("found") ? { key: one("found"), points: drawing.linesOf([one("found")]).flat() } : undefined;
  return { content, scene: { groups, pickable: ["link"], pick, focus } };
}
