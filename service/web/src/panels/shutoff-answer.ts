/** A shut-off as the API gives it, and how it looks on the map and in a table. */
import { ask } from "../api";
import { grid } from "../dom";
import type { Drawing } from "../drawing";
import { shown } from "../format";
import { COLOURS, type Group } from "../scene";

export interface Area {
  segmentIds: string[];
  pipeIds: string[];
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
  againstFlowNodeIds: string[];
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

const AREA = "segmentIds pipeIds nodeIds demandLps customers criticalCustomers lengthM volumeM3";
const FIELDS = `revision linkIds failedValveIds againstFlowNodeIds warnings
  valvesToClose { id optional valve { externalId x y link { id } } }
  drained { ${AREA} } isolated { ${AREA} } neighbours { ${AREA} } outOfService { ${AREA} }
  expansionTree { segmentId parentSegmentId failedValveId valveIds cutOff { segmentIds demandLps } }`;

/** By the ids of pipes and nodes, which a fork shares with its original; those of segments differ. */
export function areaGroups(drawing: Drawing, answer: Shutoff): Group[] {
  const lines = (area: Area) => drawing.linesOf(area.pipeIds);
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

export function lossTable(answer: Shutoff) {
  return areaTable("Who loses water", [
    ["Drained", answer.drained],
    ["Cut off as well", answer.isolated],
    ["Total", answer.outOfService],
  ]);
}
