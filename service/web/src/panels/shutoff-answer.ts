/** A shut-off as the API gives it, and the words, tables and map groups that several panels make of it. */
import {
  type AreaFragment,
  type AreasFragment,
  type CrewValveFragment,
  type LossFragment,
  type SavedFragment,
  type SavedShutoffQuery,
  type ShutoffAnswerQuery,
  ShutoffDocument,
} from "../../generated/queries";
import { ask } from "../api";
import { grid } from "../dom";
import { type Drawing, partOf } from "../drawing";
import { counted, distance, label, quantity, shown } from "../format";
import type { Page } from "../page";
import { COLOURS, dryNodes, type Group } from "../scene";
import type { Work } from "./shutoff-work";

export type Area = AreaFragment;
export type Loss = LossFragment;
export type Shutoff = AreasFragment;
export type Answer = ShutoffAnswerQuery["shutoff"];
export type CrewValve = CrewValveFragment;
export type Saved = SavedFragment;
export type SavedInFull = SavedShutoffQuery["plannedShutoff"];

/** An answer, with what it was asked for. */
export interface Worked {
  page: Page;
  work: Work;
  answer: Answer;
  /** The saved shut-off that it is for, if any. */
  saved?: SavedInFull;
  /** The network's other shut-offs that are in progress or planned. */
  others: Saved[];
  at: Date;
}

/** Return the areas of a shut-off by itself, as if no other were under way. */
export async function askShutoff(network: string, pipes: string[], failed: string[]): Promise<Shutoff> {
  const answer = await ask(ShutoffDocument, { network, pipes, failed });
  return answer.shutoff;
}

/** Return whether an area has anything in it. */
export function isLoss(loss: Loss | null): loss is Loss {
  return Boolean(loss && (loss.customers || loss.demandLps || loss.lengthM));
}

/** Return who is in an area, in the best measure that the network has. */
export function lossInWords({ customers, criticalCustomers, demandLps, lengthM }: Loss): string {
  const critical = criticalCustomers ? ` (${shown(criticalCustomers)} critical)` : "";
  if (customers) return counted(customers, "customer") + critical;
  const rest = demandLps ? `${quantity(demandLps, "demandLps")} of demand` : `${distance(lengthM)} of pipe`;
  return (customers === 0 ? `no known customer, ${rest}` : rest) + critical;
}

/** Return the pipes of an area, and its parts of pipes, for a group on the map. */
export function pipesIn(drawing: Drawing, { pipeIds, partPipes }: Area): Pick<Group, "links" | "lines"> {
  const divided = new Set(partPipes.map(({ pipeId }) => pipeId));
  const whole = pipeIds.filter((id) => !divided.has(id));
  const lines = partPipes.flatMap(({ pipeId, fromM, toM, pipeLengthM }) =>
    drawing.linesOf([pipeId]).map((line) => partOf(line, fromM / pipeLengthM, toM / pipeLengthM)),
  );
  return { links: drawing.rows("link", whole), lines };
}

/** Return a shut-off's areas for the map. They go by the ids of pipes and nodes, which a fork shares with its original. */
export function areaGroups(drawing: Drawing, { neighbours, isolated, drained }: Shutoff): Group[] {
  return [
    { label: "Neighbours: keep their water", colour: COLOURS.neighbours, size: 3, ...pipesIn(drawing, neighbours) },
    { label: "Cut off as well", colour: COLOURS.isolated, size: 4, isDashed: true, ...pipesIn(drawing, isolated) },
    { label: "Drained", colour: COLOURS.drained, size: 6, ...pipesIn(drawing, drained) },
    dryNodes(drawing, [...drained.nodeIds, ...isolated.nodeIds]),
  ];
}

type Totals = Shutoff["outOfService"];

/** Return a table with a column for each area, and a row for each figure that the network has. */
export function areaTable(title: string, areas: [string, Totals][], more: string[][] = []) {
  const figures: [heading: string, name: string, of: (area: Totals) => number | null][] = [
    ["Customers", "", (area) => area.customers],
    ["Critical customers", "", (area) => area.criticalCustomers],
    [label("demandLps"), "demandLps", (area) => area.demandLps],
    [label("pipeM"), "lengthM", (area) => area.lengthM],
    ["Segments", "", (area) => area.segmentIds.length],
  ];
  const rows = figures
    .filter(([, , of]) => of(areas[0][1]) !== null)
    .map(([heading, name, of]) => [heading, ...areas.map(([, area]) => shown(of(area), name))]);
  return grid(["Measure", ...areas.map(([name]) => name)], [...more, ...rows], title);
}

/** Return the valves that must be closed, and the optional ones, each with the sign that it has on the map. */
export function signedValves({ valvesToClose }: Answer) {
  const letter = (at: number) => (at < 26 ? String.fromCharCode(65 + at) : `Z${at - 24}`);
  return {
    needed: valvesToClose.filter(({ optional }) => !optional).map((valve, at) => ({ ...valve, sign: `${at + 1}` })),
    optional: valvesToClose.filter(({ optional }) => optional).map((valve, at) => ({ ...valve, sign: letter(at) })),
  };
}

function closingInWords(answer: Answer): string {
  const count = signedValves(answer).needed.length;
  const { sourceIds } = answer;
  const sources = `the ${sourceIds.length === 1 ? "source" : "sources"} ${sourceIds.join(", ")}`;
  if (!count) return sourceIds.length ? `Shut ${sources}; there is no valve to close.` : "There is no valve to close.";
  return `Close ${counted(count, "valve")}${sourceIds.length ? `, and shut ${sources}` : ""}.`;
}

/** Return all that is left on tanks alone. */
function onTanks({ tankZones }: Answer): Loss {
  const total = (name: keyof Loss) => tankZones.reduce((sum, { area }) => sum + Number(area[name] ?? 0), 0);
  return {
    customers: tankZones.some(({ area }) => area.customers === null) ? null : total("customers"),
    criticalCustomers: total("criticalCustomers"),
    demandLps: total("demandLps"),
    lengthM: total("lengthM"),
  };
}

/** Return what there is to close, and who loses water or is left on tanks. */
export function headlineParts(answer: Answer): string[] {
  const { outOfService, fedForNow } = answer;
  const tanks = onTanks(answer);
  const loss = [
    `Without water: ${lossInWords(outOfService)}.`,
    isLoss(fedForNow) && `Of these, fed for now: ${lossInWords(fedForNow)}.`,
    (tanks.customers || tanks.demandLps) && `Left on tanks: ${lossInWords(tanks)}.`,
  ];
  return [closingInWords(answer), ...loss.filter((text) => typeof text === "string")];
}

/** Return the valves to close and the loss, in one line. */
export function headline(answer: Answer): string {
  return headlineParts(answer).join(" ");
}

/** Return all that the answer takes on trust or warns of, none left out. */
export function doubtsOf({ cautions, doubts }: Answer): string[] {
  return [...cautions, ...doubts.map(({ message }) => message)];
}

/** Return the other shut-offs for which a valve counts as shut. */
export function sharersOf({ others }: Answer, id: string): string[] {
  return others.filter(({ closedValveIds }) => closedValveIds.includes(id)).map(({ title }) => title);
}

/** Return the notice that a saved shut-off is no longer as it was saved, if so. */
export function changeInWords(saved?: SavedInFull): string | undefined {
  return saved?.change ? `This shut-off has changed since it was saved. ${saved.change}` : undefined;
}

/** Return why a valve that was opened for this shut-off must stay open at its end, if it must. */
export function leavingOpen(saved: SavedInFull | undefined, id: string): string | undefined {
  const valve = saved?.valvesToLeaveOpen.find((one) => one.id === id);
  if (!valve) return undefined;
  const loss = isLoss(valve.cutOff) ? ` Closing it cuts off ${lossInWords(valve.cutOff)}.` : "";
  return `Leave ${id} open for ${quoted(valve.titles)}.${loss}`;
}

/** Return why a valve that is recorded as opened for this shut-off must be shut. */
export function keepingShut(answer: Answer, id: string): string {
  return `It is recorded as opened, but must be shut for ${quoted(sharersOf(answer, id))}. Check that it is shut.`;
}

/** Return titles in quotes, as a phrase. */
export function quoted(titles: string[]): string {
  return new Intl.ListFormat("en-GB").format(titles.map((title) => `“${title}”`));
}

/** Return a valve's name as the crew knows it. */
export function valveName({ id, externalId }: CrewValve): string {
  return externalId && externalId !== id ? `${externalId} (${id})` : id;
}

/** Return a valve's size, or else that of its pipe. */
export function valveSize({ diameterMm, pipeDiameterMm }: CrewValve): string {
  if (diameterMm) return quantity(diameterMm, "diameterMm");
  return pipeDiameterMm ? `${quantity(pipeDiameterMm, "diameterMm")} pipe` : "";
}

/** Return where on the network a valve is. */
export function valvePipe({ linkId, nodeId, alongM }: CrewValve): string {
  if (!nodeId) return "";
  return alongM == null ? `On ${linkId} at ${nodeId}` : `On ${linkId}, ${distance(alongM)} along`;
}

/** Return a valve's latitude and longitude, or else its coordinates in the network's own plane. */
export function valveCoordinates({ latitude, longitude, x, y }: CrewValve): string {
  if (latitude != null && longitude != null) return `${latitude.toFixed(6)}, ${longitude.toFixed(6)}`;
  return x == null || y == null ? "" : `x ${Number(x.toFixed(2))}, y ${Number(y.toFixed(2))}`;
}

/** Return what opening a valve does, and what to do first. */
export function openingInWords({ restores, closeFirst, joinsPressureZones }: Answer["valvesToOpen"][number]): string {
  const steps = [
    closeFirst.length > 0 && `First close ${closeFirst.join(", ")}, or water reaches the work.`,
    `It gives water back to ${lossInWords(restores)}.`,
    joinsPressureZones && "It joins two pressure zones, so check the pressures first.",
  ];
  return steps.filter(Boolean).join(" ");
}

/** Return how long a tank zone lasts, and whom it feeds. */
export function tankInWords({ hours, mayRunDry, area }: Answer["tankZones"][number]) {
  const time = hours === null ? "For an unknown time" : `About ${counted(Number(hours.toFixed(1)), "hour")} left`;
  const risk = mayRunDry ? " It may run dry before the work is done." : "";
  return { time, detail: `It alone feeds ${lossInWords(area)}.${risk}` };
}
