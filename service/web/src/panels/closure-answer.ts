/** What closing some roads costs, in words and on the map. */
import type { ClosureQuery } from "../../generated/queries";
import { type Figure, figures, list, section } from "../components";
import { type Child, grid, h, note } from "../dom";
import type { Drawing } from "../drawing";
import { counted, distance, shown, unitOf } from "../format";
import { COLOURS, detour, type Group, type Pin, type Scene } from "../scene";

export type Closure = ClosureQuery["roadClosure"];
type Detour = Closure["detours"][number];

const PLACES_LISTED = 20;

function minutes(seconds: number | null): string {
  return seconds === null ? "no way" : `${shown(seconds / 60)} min`;
}

/** Return how much longer the way round a closed road is than the road itself. */
export function detourText({ hasDetour, detourM, detourS }: Detour): string {
  if (!hasDetour) return "no way round";
  if (!(detourM ?? detourS)) return "no longer";
  return `${detourM === null ? minutes(detourS) : distance(detourM)} more`;
}

/** Return the answer in a sentence or two: who is cut off, and the way round. */
export function closureHeadline({ detours, loss, placesCutOff }: Closure): Child {
  const sentences = [];
  const places = counted(placesCutOff.length, "place");
  if (loss.peopleCutOff) sentences.push(`${counted(loss.peopleCutOff, "person", "people")} in ${places} cut off.`);
  else if (placesCutOff.length) sentences.push(`${places} cut off.`);
  else if (loss.peopleCutOff === 0) sentences.push("Nobody is cut off.");
  const blocked = detours.filter(({ hasDetour }) => !hasDetour).length;
  if (detours.length > 1)
    sentences.push(`${shown(detours.length)} roads closed; ${blocked ? shown(blocked) : "none"} without a way round.`);
  else
    sentences.push(
      blocked ? "There is no way round." : `The detour is ${detourText(detours[0]).replace(/more$/, "longer")}.`,
    );
  return h("p", { class: "headline" }, sentences.join(" "));
}

/** Return what a closure does to the trips, if the network has any. */
export function tripFigures({ loss }: Closure): Child {
  const { tripsCutOff, tripsRerouted, extraTravelKm, extraTravelH, isWithinNoise } = loss;
  const remark = isWithinNoise && "Too small to tell from the solver's error";
  const tiles: (Figure | false)[] = [
    tripsCutOff !== null && {
      label: "Trips cut off",
      value: shown(tripsCutOff),
      tone: tripsCutOff ? "bad" : undefined,
    },
    tripsRerouted !== null && { label: "Trips that go another way", value: shown(tripsRerouted) },
    extraTravelH !== null && { label: "Extra travel time", value: shown(extraTravelH), unit: "h", remark },
    extraTravelKm !== null && {
      label: "Extra travel",
      value: shown(extraTravelKm, "extraTravelKm"),
      unit: unitOf("extraTravelKm").symbol,
    },
  ];
  return tiles.some(Boolean) && figures(tiles.filter((tile) => tile !== false));
}

/** Return the places that are cut off, and those that are further from a hospital or another facility. */
export function people({ placesCutOff, access }: Closure): Child {
  const more = (count: number) => count > PLACES_LISTED && note(`And ${shown(count - PLACES_LISTED)} more.`);
  const places = placesCutOff.slice(0, PLACES_LISTED).map(({ place, name, population }) => ({
    title: name ?? place,
    aside: population !== null && counted(population, "person", "people"),
  }));
  const worse = access.filter(({ beforeS, afterS }) => beforeS !== null && (afterS === null || afterS > beforeS + 1));
  const rows = worse
    .slice(0, PLACES_LISTED)
    .map((one) => [one.place, one.kind, minutes(one.beforeS), minutes(one.afterS)]);
  return [
    places.length > 0 && section("Cut off", list("Places cut off", places), more(placesCutOff.length)),
    rows.length > 0 &&
      section(
        "Further from help",
        grid(["From", "To the nearest", "Before", "Now"], rows, "Access"),
        more(worse.length),
      ),
  ];
}

/** Return the closed roads with their detours, any route, and the places that are cut off. */
export function closureScene(drawing: Drawing, answer: Closure): Required<Pick<Scene, "groups" | "pins">> {
  const closed = drawing.rows(
    "link",
    answer.detours.map(({ road }) => road ?? ""),
  );
  const waysRound = drawing.linesOf([...new Set(answer.waysRound.flatMap(({ roadIds }) => roadIds))]);
  const route = drawing.linesOf(answer.route?.roadIds ?? []);
  const groups: Group[] = [
    detour(waysRound),
    { label: "The route", colour: COLOURS.neighbours, size: 3, isDotted: true, isCased: true, lines: route },
    { label: "Closed", colour: COLOURS.drained, size: 7, isDashed: true, isCased: true, links: closed },
  ];
  const pins = answer.placesCutOff.flatMap(({ place, name }): Pin[] =>
    drawing.rows("mark", [place ?? ""]).map((row) => ({
      point: drawing.middle({ space: "mark", row }),
      look: "failed",
      title: `${name ?? place} is cut off`,
      label: name ?? place ?? "",
    })),
  );
  return { groups, pins };
}
