/** A shut-off as the API gives it, and how it looks on the map and in a table. */
import { ask } from "../api";
import { type Child, grid, h } from "../dom";
import { type Drawing, partOf } from "../drawing";
import { counted, shown } from "../format";
import { COLOURS, type Group } from "../scene";

export interface Area {
  segmentIds: string[];
  pipeIds: string[];
  partPipes: { pipeId: string; fromM: number; toM: number; pipeLengthM: number }[];
  nodeIds: string[];
  demandLps: number;
  customers: number | null;
  criticalCustomers: number | null;
  lengthM: number;
  volumeM3: number;
}

export interface Step {
  segmentId: string;
  parentSegmentId: string | null;
  failedValveId: string | null;
  valveIds: string[];
  cutOff: { segmentIds: string[]; demandLps: number };
}

export interface Shutoff {
  revision: number;
  linkIds: string[];
  valvesToClose: {
    id: string;
    optional: boolean;
    valve: { externalId: string | null; x: number | null; y: number | null; link: { id: string } } | null;
  }[];
  failedValveIds: string[];
  drained: Area;
  isolated: Area;
  neighbours: Area;
  outOfService: Area;
  valvesToOpen: { id: string; closeFirst: string[]; restores: Pick<Area, "customers" | "demandLps"> }[];
  valvesToCheck: { id: string; ifItPasses: { advice: string } }[];
  expansionTree: Step[];
  warnings: string[];
}

export async function askShutoff<Data = Shutoff>(
  network: string,
  pipes: string[],
  failed: string[],
  fields = FIELDS,
): Promise<Data> {
  const query = `query($network: String!, $pipes: [String!], $failed: [String!]) {
    shutoff(network: $network, pipes: $pipes, failedValves: $failed) { ${fields} } }`;
  return (await ask<{ shutoff: Data }>(query, { network, pipes, failed })).shutoff;
}

const AREA = `segmentIds pipeIds nodeIds demandLps customers criticalCustomers lengthM volumeM3
  partPipes { pipeId fromM toM pipeLengthM }`;
const FIELDS = `revision linkIds failedValveIds warnings
  valvesToOpen { id closeFirst restores { customers demandLps } } valvesToCheck { id ifItPasses { advice } }
  valvesToClose { id optional valve { externalId x y link { id } } }
  drained { ${AREA} } isolated { ${AREA} } neighbours { ${AREA} } outOfService { ${AREA} }
  expansionTree { segmentId parentSegmentId failedValveId valveIds cutOff { segmentIds demandLps } }`;

/** By the ids of pipes and nodes, which a fork shares with its original; those of segments differ. */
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

/** A column for each area, and a row for each figure that the network has. */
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

/** What to do about the normally closed valves: those that give water back, and those that must hold. */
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

export function lossTable(answer: Shutoff) {
  return areaTable("Who loses water", [
    ["Drained", answer.drained],
    ["Cut off as well", answer.isolated],
    ["Total", answer.outOfService],
  ]);
}
