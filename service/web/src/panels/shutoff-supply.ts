/** The hydraulics of a shut-off: supply, tanks, the pressures behind opened valves, and fire cover. */
import {
  ShutoffHydraulicsDocument,
  type ShutoffHydraulicsQuery,
  ShutoffReadinessDocument,
} from "../../generated/queries";
import { ask, Unreachable } from "../api";
import { actions, fold } from "../components";
import { button, type Child, callout, fill, grid, h, note, problem, warnings } from "../dom";
import { counted, quantity, shown, unitOf, unitSystem } from "../format";
import type { Page } from "../page";
import type { Group } from "../scene";
import { go, one } from "../state";
import type { Work } from "./shutoff-work";

type Hydraulics = NonNullable<ShutoffHydraulicsQuery["shutoff"]["hydraulics"]>;

/** What the panel and the map show of the hydraulics. */
export interface Supply {
  content: Child;
  groups: Group[];
  /** The nodes that get less than they ask for. */
  short: string[];
}

const SHARES = [
  { label: "All its demand", colour: "#b9c3cd", size: 2.5, least: 0.995 },
  { label: "80% or more", colour: "#7ad151", size: 4.5, least: 0.8 },
  { label: "50% or more", colour: "#22a884", size: 5.5, least: 0.5 },
  { label: "Under 50%", colour: "#414487", size: 6.5, least: 0.005 },
  { label: "Nothing", colour: "#14001f", size: 5, least: Number.NEGATIVE_INFINITY, symbol: "dry" as const },
];
const NO_SUPPLY = { groups: [], short: [] };

async function hydraulicsPage(work: Work, after: string | null): Promise<Hydraulics> {
  const { shutoff } = await ask(ShutoffHydraulicsDocument, {
    ...work,
    after,
    isFirst: after === null,
    units: unitSystem(),
  });
  if (!shutoff.hydraulics) throw new Error("The server gave no hydraulics for this shut-off. Rely on the areas alone.");
  return shutoff.hydraulics;
}

function weakHydrants(weak: NonNullable<Hydraulics["fireCover"]>["weak"]): Child {
  const { symbol } = unitOf("flowLps");
  const headings = ["Hydrant", ...["Gives", "Usually", "Needed"].map((heading) => `${heading} (${symbol})`)];
  const rows = weak.map(({ id, availableLps, usualLps, neededLps }) => [
    id,
    ...[availableLps, usualLps, neededLps].map((flow) => shown(flow, "flowLps")),
  ]);
  const why = note("The usual flow is not measured beyond what a fire needs.");
  return rows.length > 0 && [grid(headings, rows, "Weak hydrants"), why];
}

function findings({ tankTimes = [], restored, fireCover }: Hydraulics): Child {
  const pressure = (value: number | null) => quantity(value, "pressureM");
  return [
    tankTimes.map(({ tankIds, hours, runsEmpty }) =>
      h(
        "p",
        {},
        `Tank ${tankIds.join(", ")} ${runsEmpty ? "is empty after" : "lasts at least"} ${counted(hours, "hour")}.`,
      ),
    ),
    restored &&
      h(
        "p",
        {},
        `With the valves to open opened, those who get water back have ${pressure(restored.minPressureM)} to ${pressure(restored.maxPressureM)}. The largest rise anywhere is ${pressure(restored.largestRiseM)}.`,
      ),
    fireCover &&
      fireCover.tested > 0 &&
      h(
        "p",
        {},
        `Of ${counted(fireCover.tested, "nearby hydrant")} with water, ${shown(fireCover.weak.length)} would fall below what a fire needs.`,
      ),
    weakHydrants(fireCover?.weak ?? []),
    warnings(fireCover?.warnings ?? []),
  ];
}

async function solved({ drawing }: Page, work: Work): Promise<Supply> {
  const first = await hydraulicsPage(work, null);
  if (!first.converged)
    return {
      ...NO_SUPPLY,
      content: warnings(["The hydraulics of this shut-off did not converge. Rely on the areas alone."]),
    };
  const nodes: string[][] = SHARES.map(() => []);
  for (let found: Hydraulics | undefined = first; found; ) {
    for (const { node, satisfaction } of found.nodes.items)
      if (node !== null && satisfaction !== null)
        nodes[SHARES.findIndex(({ least }) => satisfaction >= least)].push(node);
    const { hasNextPage, endCursor }: Hydraulics["nodes"]["pageInfo"] = found.nodes.pageInfo;
    found = hasNextPage ? await hydraulicsPage(work, endCursor) : undefined;
  }
  const groups = SHARES.map(
    (share, at): Group => ({ ...share, dots: { space: "node", rows: drawing.rows("node", nodes[at]) } }),
  );
  const short = nodes.slice(1).flat();
  const lack = quantity(first.excessShortfallLps, "shortfallLps");
  const text = `At hour ${shown(first.startH)}, the peak, ${counted(short.length, "node")} would get less than asked. Supply falls by ${lack}.`;
  return { content: [h("p", {}, text), findings(first), warnings(first.warnings)], groups, short };
}

/** Return the hydraulics of a shut-off if the state asks for them. */
export async function supplyOf(page: Page, work: Work): Promise<Supply> {
  if (!one("service")) return { ...NO_SUPPLY, content: null };
  return solved(page, work).catch((error) => {
    if (error instanceof Unreachable) throw error;
    return { ...NO_SUPPLY, content: problem(error) };
  });
}

/** Return the part of the panel that offers the hydraulics, or says what the network lacks for them. */
export function supplyFold({ network }: Page, supply: Supply): Child {
  const isShown = one("service") !== "";
  const toggle = button("Show supply", () => go({ service: isShown ? null : "1" }), { "aria-pressed": isShown });
  const why = note(
    "The valves above follow from what is connected. The model also finds who is left with too little pressure.",
  );
  const content = h("div", {}, isShown ? supply.content : why, actions(toggle));
  const folded = fold("Pressure and fire cover", content, isShown);
  if (isShown) folded.open = true;
  // Finding out reads the whole network, so it waits until someone looks.
  const check = async () => {
    const answer = await ask(ShutoffReadinessDocument, { network: network.name }).catch(() => undefined);
    const lacks = answer?.network.readiness.find(({ analysis }) => analysis === "hydraulics")?.lacks ?? [];
    if (lacks.length)
      fill(
        content,
        lacks.map(({ message }) => callout("plain", message)),
      );
  };
  if (!isShown) folded.addEventListener("toggle", check, { once: true });
  return folded;
}
