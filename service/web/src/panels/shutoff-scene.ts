/** A shut-off on the map, and what a click on the map means. */
import { type Asset, type Drawing, type Point, type Space, type Spot, spaceOf } from "../drawing";
import { cornersOf } from "../geometry";
import { dryNodes, type Group, type Pin, type Scene } from "../scene";
import { go } from "../state";
import { areaGroups, signedValves, type Worked } from "./shutoff-answer";
import { fedGroup, othersGroup, savedPins } from "./shutoff-list";
import { customerName, effectInWords, isOut } from "./shutoff-people";
import type { Supply } from "./shutoff-supply";
import { newWork, type Places, pipesOf, workPoints } from "./shutoff-work";

/** The API's name for each space of the map that a click can land on. */
const API_SPACES: Partial<Record<Space, string>> = { mark: "valve", hydrant: "hydrant", critical: "customer" };

const CUSTOMER_COLOUR = "#b0156d";
const MOST_WIDENING = 3;

/** Return a pin on an asset, or none if the map does not have it. A click shows its details. */
export function pinOn(drawing: Drawing, space: Space, id: string, pin: Omit<Pin, "point">): Pin[] {
  const click = () => go({ asset: `${API_SPACES[space] ?? space}:${id}`, point: null });
  return drawing
    .rows(space, [id])
    .slice(0, 1)
    .map((row) => ({ click, ...pin, point: drawing.middle({ space, row }) }));
}

/** Return the pins of the valves that are shut for another shut-off. */
export function shutPins(drawing: Drawing, title: string, ids: string[]): Pin[] {
  return ids.flatMap((id) => pinOn(drawing, "mark", id, { look: "shut", title: `Valve ${id}, shut for ${title}` }));
}

/** Return the pins of the normally closed valves that are open for another shut-off. */
export function openedPins(drawing: Drawing, title: string, ids: string[]): Pin[] {
  return ids.flatMap((id) => pinOn(drawing, "mark", id, { look: "open", title: `Valve ${id}, open for ${title}` }));
}

/** Return the part of a scene that takes clicks: one on a pipe marks the work there, and any other shows details. */
export function picking(drawing: Drawing, work: Places): Scene {
  const pick = ({ space, row }: Asset, isAdding: boolean, { id, alongM }: Spot) => {
    if (space !== "link") return go({ asset: `${API_SPACES[space]}:${id}`, point: null });
    const pipes = isAdding ? work.pipes.filter((pipe) => pipe !== id) : [];
    const positions = isAdding ? work.positions.filter(({ pipe }) => pipe !== id) : [];
    const isTakenOut = isAdding && pipesOf(work).includes(id);
    const hasLength = drawing.kindOf("link", row) === "p" && drawing.lengthM(row) > 0;
    if (!isTakenOut && hasLength) positions.push({ pipe: id, alongM });
    else if (!isTakenOut) pipes.push(id);
    go(newWork(pipes, positions));
  };
  return { pickable: ["mark", "critical", "hydrant", "link"], pick };
}

function valvePins({ page: { drawing }, answer }: Worked): Pin[] {
  const { needed, optional } = signedValves(answer);
  const pin = (id: string, look: Pin["look"], text?: string) =>
    pinOn(drawing, "mark", id, {
      look,
      text,
      title: text ? `${text}. Valve ${id}` : `Valve ${id}`,
      label: text ? undefined : id,
    });
  const opening = [...answer.openedValves, ...answer.valvesToOpen];
  const checking = answer.valvesToCheck.filter(({ id }) => !opening.some((other) => other.id === id));
  return [
    ...needed.flatMap(({ id, sign }) => pin(id, "close", sign)),
    ...optional.flatMap(({ id, sign }) => pin(id, "optional", sign)),
    ...opening.flatMap(({ id }) => pin(id, "open")),
    ...checking.flatMap(({ id }) => pin(id, "check")),
    ...answer.failedValves.flatMap(({ id, valve }) => pin(id, valve?.broken ? "broken" : "failed")),
  ];
}

function affectedPins({ page: { drawing }, answer }: Worked): Pin[] {
  const critical = answer.notices.items.filter((notice) => notice.critical);
  return [
    ...critical.flatMap((notice) => {
      const label = customerName(notice);
      return pinOn(drawing, "critical", notice.id, {
        look: "critical",
        label,
        title: `${label}: ${effectInWords(notice)}`,
      });
    }),
    ...answer.dryHydrants.items.flatMap(({ id }) =>
      pinOn(drawing, "hydrant", id, { look: "hydrant", title: `Hydrant ${id}, out of service` }),
    ),
    ...answer.doubts.flatMap(({ kind, id }) =>
      pinOn(drawing, spaceOf(kind) ?? "link", id, { look: "doubt", title: `Doubt about ${id}` }),
    ),
  ];
}

function pointsIn(drawing: Drawing, groups: Group[]): Point[] {
  return groups.flatMap(({ lines = [], links = [] }) => [
    ...lines.flat(),
    ...Array.from(links).flatMap((row) => drawing.line(row)),
  ]);
}

/** Return a dot for each customer without water, or none if only some of them could be shown. */
async function dryCustomers({ page, answer: { notices } }: Worked): Promise<Group[]> {
  if (notices.totalCount > notices.items.length) return [];
  const places = notices.items
    .filter((notice) => isOut(notice) && !notice.isFedForNow && !notice.critical)
    .flatMap(({ x, y }): Point[] => (x === null || y === null ? [] : [[x, y]]));
  const points = (await page.drawing.onMap(places)).filter((point) => point !== null);
  return [{ label: "Customer without water", colour: CUSTOMER_COLOUR, size: 3, points }];
}

/** Return a frame widened to take in more points, unless that would make what it holds too small to read. */
function widened(frame: Point[], more: Point[]): Point[] {
  const span = ([[west, south], [east, north]]: Point[]) => Math.hypot(east - west, north - south);
  const wider = cornersOf([...frame, ...more]);
  return frame.length && span(wider) <= MOST_WIDENING * span(frame) ? wider : frame;
}

/** A shut-off's scene, with the points that its printed map is fitted to, and those around all that it affects. */
interface Drawn {
  scene: Scene;
  forSheet: Point[];
  everything: Point[];
}

/** Return the scene of a shut-off. */
export async function shutoffScene(worked: Worked, supply: Supply): Promise<Drawn> {
  const { page, answer, work, saved, others } = worked;
  const { drawing } = page;
  const [neighbours, isolated, drained] = areaGroups(drawing, answer);
  const fedNodes = new Set(answer.fedForNow?.nodeIds);
  const outNodes = [...answer.drained.nodeIds, ...answer.isolated.nodeIds];
  const dry = dryNodes(
    drawing,
    outNodes.filter((id) => !fedNodes.has(id)),
  );
  const spots = workPoints(drawing, saved ?? work).map((point): Pin => ({ point, look: "work", title: "The work" }));
  const valves = valvePins(worked);
  const affected = affectedPins(worked);
  const own = new Set(answer.valvesToClose.map(({ id }) => id));
  const shut = answer.others.flatMap(({ title, closedValveIds }) =>
    shutPins(
      drawing,
      title,
      closedValveIds.filter((id) => !own.has(id)),
    ),
  );
  const opened = answer.others.flatMap(({ title, openedValveIds }) =>
    openedPins(
      drawing,
      title,
      openedValveIds.filter((id) => !own.has(id)),
    ),
  );
  const turned = valves.filter(({ look }) => look !== "open" && look !== "check");
  const near = cornersOf([...pointsIn(drawing, [drained]), ...[...spots, ...turned].map(({ point }) => point)]);
  const short = drawing.rows("node", supply.short).map((row) => drawing.middle({ space: "node", row }));
  const everything = cornersOf([
    ...near,
    ...short,
    ...pointsIn(drawing, [isolated]),
    ...[...valves, ...affected].map(({ point }) => point),
  ]);
  const isShaded = supply.groups.length > 0;
  const scene: Scene = {
    ...picking(drawing, work),
    title: isShaded ? "Share of demand that a node gets" : "Shut-off",
    groups: [
      ...(answer.alreadyOut ? [othersGroup(drawing, answer.alreadyOut)] : []),
      neighbours,
      isolated,
      ...(answer.fedForNow ? [fedGroup(drawing, answer.fedForNow)] : []),
      drained,
      ...(isShaded ? supply.groups : [...(await dryCustomers(worked)), dry]),
    ],
    pins: [...spots, ...valves, ...affected, ...shut, ...opened, ...savedPins(drawing, others)],
    pinLabels: [
      ["critical", "Critical customer affected"],
      ["open", opened.length ? "Valve open, or to open" : "Valve to open"],
    ],
    focus: {
      key: JSON.stringify([work, answer.valvesToClose.map(({ id }) => id), isShaded]),
      points: isShaded ? everything : near,
    },
  };
  const forSheet = widened(
    near,
    valves.map(({ point }) => point),
  );
  return { scene, forSheet, everything };
}
