/** How a network looks by itself, under whatever a panel draws. */
import type { Drawing, Point, Space } from "../drawing";
import { COLOURS, type Group } from "../scene";
import type { Look } from "./symbols";

/** Valves and hydrants show, and nodes can be picked, once the average link is this long on the screen. */
export const DETAIL_FROM_PX = 28;
const MOST_LANDMARKS = 150;
const MOST_NAMED = 40;

/** The assets of one kind, which share a symbol. */
export interface Kind {
  look: Look;
  space: Space;
  rows: Int32Array;
  /** Whether they are left out while the map is zoomed far out. */
  isDetail: boolean;
}

/** A source, a tank or a town, by which users find their way. */
export interface Landmark {
  look: Look;
  point: Point;
  id: string;
  isNamed: boolean;
}

export interface NetworkLook {
  groups: Group[];
  /** Every kind that the network has, in the order in which they are drawn. */
  kinds: Kind[];
  /** Those of the kinds that are drawn on the canvas, and not as landmarks. */
  painted: Kind[];
  landmarks: Landmark[];
}

const looks = new WeakMap<Drawing, NetworkLook>();

/** Return the rows of the assets whose kind is one of these letters, or of all. */
export function rowsOf(drawing: Drawing, space: Space, letters?: string): Int32Array {
  const kinds = drawing.kinds[space];
  const isWanted = new Uint8Array(128);
  for (const letter of letters ?? "") isWanted[letter.charCodeAt(0)] = 1;
  const rows = new Int32Array(drawing.count(space));
  let found = 0;
  for (let row = 0; row < rows.length; row++) if (!letters || isWanted[kinds.charCodeAt(row)]) rows[found++] = row;
  return rows.slice(0, found);
}

function build(drawing: Drawing): NetworkLook {
  const kind = (look: Look, space: Space, letters: string | undefined, mostFromAfar: number): Kind => {
    const rows = rowsOf(drawing, space, letters);
    return { look, space, rows, isDetail: rows.length > mostFromAfar };
  };
  const named = [
    kind("place", "mark", "t", MOST_LANDMARKS),
    kind("tank", "node", "t", MOST_LANDMARKS),
    kind("reservoir", "node", "r", MOST_LANDMARKS),
  ];
  const kinds = [
    kind("anyHydrant", "hydrant", undefined, 0),
    kind("valve", "mark", "o", 0),
    kind("controlValve", "link", "v", 0),
    kind("closedValve", "mark", "c", 0),
    kind("brokenValve", "mark", "b", 0),
    kind("anyCritical", "critical", undefined, MOST_NAMED),
    kind("pump", "link", "u", MOST_LANDMARKS),
    ...named,
  ].filter(({ rows }) => rows.length);
  const few = named.filter(({ isDetail }) => !isDetail);
  const isNamed = few.reduce((sum, { rows }) => sum + rows.length, 0) <= MOST_NAMED;
  const landmarks = few.flatMap(({ look, space, rows }) =>
    Array.from(rows, (row) => ({ look, point: drawing.middle({ space, row }), id: drawing.idOf(space, row), isNamed })),
  );
  const groups: Group[] = [
    { label: "Zone connector", colour: "#c3ccd6", size: 1, isDashed: true, links: rowsOf(drawing, "link", "c") },
    { colour: COLOURS.faint, size: 1.8, links: rowsOf(drawing, "link", "pvu") },
  ].map((group) => ({ ...group, isBand: true }));
  return { groups, kinds, painted: kinds.filter((one) => !few.includes(one)), landmarks };
}

/** Return a network's own lines and symbols. */
export function lookOf(drawing: Drawing): NetworkLook {
  const look = looks.get(drawing) ?? build(drawing);
  looks.set(drawing, look);
  return look;
}

/** Return the lines to draw under some groups. Links that a colouring covers need not be drawn twice. */
export function linesUnder(drawing: Drawing, groups: Group[]): Group[] {
  const covering = groups.filter(({ isBand, isDashed, isDotted, links }) => isBand && links && !isDashed && !isDotted);
  if (!covering.length) return lookOf(drawing).groups;
  const isCovered = new Uint8Array(drawing.count("link"));
  for (const { links = [] } of covering) for (let at = 0; at < links.length; at++) isCovered[links[at]] = 1;
  return lookOf(drawing).groups.map(({ links = [], ...look }) => {
    const bare = [];
    for (let at = 0; at < links.length; at++) if (!isCovered[links[at]]) bare.push(links[at]);
    return { ...look, links: bare };
  });
}
