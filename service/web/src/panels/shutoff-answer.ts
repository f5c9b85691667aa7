/** A shut-off as the API gives it, and how it looks on the map and in a table. */
import { type AreaFragment, ShutoffDocument, type ShutoffQuery } from "../../generated/queries";
import { ask } from "../api";
import { type Child, grid, h } from "../dom";
import { type Drawing, partOf } from "../drawing";
import { counted, shown } from "../format";
import { COLOURS, type Group } from "../scene";

export type Area = AreaFragment;
export type Shutoff = ShutoffQuery["shutoff"];
export type Step = Shutoff["expansionTree"][number];

/** Return the shut-off for work on some pipes, given the valves that would not close. */
export async function askShutoff(network: string, pipes: string[], failed: string[]): Promise<Shutoff> {
  const answer = await ask(ShutoffDocument, { network, pipes, failed });
  return answer.shutoff;
}

/** Return a shut-off's areas for the map. They go by the ids of pipes and nodes, which a fork shares with its original. */
export function areaGroups(drawing: Drawing, answer: Shutoff): Group[] {
  const lines = ({ pipeIds, partPipes }: Area) => {
    const divided = new Set(partPipes.map(({ pipeId }) => pipeId));
    const parts = partPipes.flatMap(({ pipeId, fromM, toM, pipeLengthM }) =>
      drawing.linesOf([pipeId]).map((line) => partOf(line, fromM / pipeLengthM, toM / pipeLengthM)),
    );
    return [...drawing.linesOf(pipeIds.filter((id) => !divided.has(id))), ...parts];
  };
  const points = (area: Area) => drawing.rows("node", area.nodeIds).map((row) => drawing.nodes[row]);
  return [
    { label: "Neighbours: keep their water", colour: COLOURS.neighbours, size: 3, lines: lines(answer.neighbours) },
    { colour: COLOURS.isolated, size: 3, points: points(answer.isolated) },
    { label: "Cut off as well", colour: COLOURS.isolated, size: 4, isDashed: true, lines: lines(answer.isolated) },
    { colour: COLOURS.drained, size: 4, points: points(answer.drained) },
    { label: "Drained", colour: COLOURS.drained, size: 6, lines: lines(answer.drained) },
    { label: "The work", colour: "#000", size: 2, lines: drawing.linesOf(answer.linkIds) },
  ];
}

/** Return a table with a column for each area, and a row for each figure that the network has. */
export function areaTable(label: string, areas: [string, Area][], more: string[][] = []) {
  const figures: [string, (area: Area) => number | null][] = [
    ["Customers", (area) => area.customers],
    ["Critical customers", (area) => area.criticalCustomers],
    ["Demand (L/s)", (area) => area.demandLps],
    ["Pipe (m)", (area) => area.lengthM],
    ["Segments", (area) => area.segmentIds.length],
  ];
  const rows = figures
    .filter(([, of]) => of(areas[0][1]) !== null)
    .map(([name, of]) => [name, ...areas.map(([, area]) => shown(of(area)))]);
  return grid(["", ...areas.map(([name]) => name)], [...more, ...rows], label);
}

/** Return what to do about the normally closed valves: those that give water back, and those that must hold. */
export function closedValveAdvice({ valvesToOpen, valvesToCheck }: Shutoff): Child {
  const opening = valvesToOpen.map(({ id, closeFirst, restores }) => {
    const who = restores.customers ? counted(restores.customers, "customer") : `${shown(restores.demandLps)} L/s`;
    const first = closeFirst.length ? ` First close ${closeFirst.join(", ")}.` : "";
    return h("li", {}, "Open ", h("b", {}, id), ` to give water back to ${who}.${first}`);
  });
  const checking = valvesToCheck
    .filter(({ id }) => !valvesToOpen.some((opened) => opened.id === id))
    .map(({ id, ifItPasses }) => h("li", {}, h("b", {}, id), ` must hold. If it passes, ${ifItPasses.advice}.`));
  const items = [...opening, ...checking];
  return items.length > 0 && [h("h3", {}, "Normally closed valves"), h("ul", {}, items)];
}

/** Return the table of who loses water. */
export function lossTable(answer: Shutoff) {
  return areaTable("Who loses water", [
    ["Drained", answer.drained],
    ["Cut off as well", answer.isolated],
    ["Total", answer.outOfService],
  ]);
}
