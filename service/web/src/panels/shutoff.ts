/** Click a pipe, and see which valves to close and who loses water. */
import {
  ShutoffHydraulicsDocument,
  type ShutoffHydraulicsQuery,
  type ShutoffHydraulicsQueryVariables,
} from "../../generated/queries";
import { ask, countsOf } from "../api";
import { button, type Child, h, note, problem, warnings } from "../dom";
import type { Asset, Drawing } from "../drawing";
import { counted, shown, type Value } from "../format";
import type { Page, View } from "../page";
import { type Band, coloured, type Group, type Pin, type Scene } from "../scene";
import { all, go, one, toggled } from "../state";
import { printSheet } from "./sheet";
import { areaGroups, askShutoff, closedValveAdvice, lossTable, type Shutoff, type Step } from "./shutoff-answer";

type Hydraulics = NonNullable<ShutoffHydraulicsQuery["shutoff"]["hydraulics"]>;

const SHARES: Band[] = (
  [
    ["All its demand", "#b9c3cd", 2, 0.995],
    ["80% or more", "#7ad151", 4, 0.8],
    ["50% or more", "#22a884", 5, 0.5],
    ["Under 50%", "#414487", 6, 0.005],
    ["Nothing", "#14001f", 7, -1],
  ] as const
).map(([label, colour, size, least]) => ({
  label,
  colour,
  size,
  holds: (value) => value !== null && Number(value) >= least,
}));

const toggleFailed = (id: string) => go({ failed: toggled("failed", id) });

async function hydraulicsPage(variables: ShutoffHydraulicsQueryVariables): Promise<Hydraulics> {
  const { hydraulics } = (await ask(ShutoffHydraulicsDocument, variables)).shutoff;
  if (!hydraulics) throw new Error("The server gave no hydraulics for this shut-off. Rely on the areas alone.");
  return hydraulics;
}

async function service({ network, drawing }: Page, pipes: string[], failed: string[]): Promise<[Child, Group[]]> {
  const values: Value[] = drawing.nodes.map(() => null);
  let found: Hydraulics;
  let after: string | null = null;
  do {
    found = await hydraulicsPage({ network: network.name, pipes, failed, after });
    for (const { node, satisfaction } of found.nodes.items) {
      if (node !== null) values[drawing.rows("node", [node])[0]] = satisfaction;
    }
    after = found.nodes.pageInfo.endCursor;
  } while (found.nodes.pageInfo.hasNextPage);
  if (!found.converged)
    return [warnings(["The hydraulics of this shut-off did not converge. Rely on the areas alone."]), []];
  const groups = coloured(drawing, "node", values, SHARES);
  const short = groups.slice(1).reduce((sum, group) => sum + (group.points?.length ?? 0), 0);
  const text = `At hour ${shown(found.startH)}, the peak, ${counted(short, "node")} would get less than asked: ${shown(found.excessShortfallLps)} L/s more is lacking than usual.`;
  return [h("div", {}, h("p", {}, text), warnings(found.warnings)), groups];
}

function branch(steps: Step[], parent: string | null): Child {
  const items = steps
    .filter((step) => step.parentSegmentId === parent)
    .map(({ segmentId, failedValveId, valveIds, cutOff }) => {
      const beyond = cutOff.segmentIds.length
        ? `; cuts off ${counted(cutOff.segmentIds.length, "segment")} (${shown(cutOff.demandLps)} L/s)`
        : "";
      return h(
        "li",
        {},
        failedValveId && [h("b", {}, failedValveId), " fails: "],
        `${segmentId}, ${counted(valveIds.length, "valve")}${beyond}`,
        branch(steps, segmentId),
      );
    });
  return items.length > 0 && h("ul", { class: "tree" }, items);
}

function pinsOf(drawing: Drawing, answer: Shutoff): Pin[] {
  const pin = (id: string, text: string, look: Pin["look"], title: string): Pin[] =>
    drawing
      .rows("mark", [id])
      .map((row) => ({ point: drawing.marks[row], text, look, title, click: () => toggleFailed(id) }));
  return [
    ...answer.valvesToClose.flatMap(({ id, optional }, at) =>
      pin(id, String(at + 1), optional ? "optional" : "close", `Valve ${id}`),
    ),
    ...answer.failedValveIds.flatMap((id) => pin(id, "✕", "failed", `Valve ${id}`)),
  ];
}

function valveList(answer: Shutoff, failed: string[]): Child {
  const item = (id: string, text: string, look: string, remark: string, action: Child) =>
    h(
      "li",
      {},
      h("i", { class: `pin ${look}`, "aria-hidden": true }, text),
      h("span", {}, h("b", {}, id), h("small", {}, remark)),
      action,
    );
  const toggle = (id: string, text: string) =>
    button(text, () => toggleFailed(id), { "aria-label": `${text}: ${id}`, "data-key": `toggle ${id}` });
  return h(
    "ul",
    { class: "valves", "aria-label": "Valves" },
    answer.valvesToClose.map(({ id, optional, valve }, at) =>
      item(
        id,
        String(at + 1),
        optional ? "optional" : "close",
        `on ${valve?.link.id}${optional ? "; optional: dry beyond" : ""}`,
        toggle(id, "Mark failed"),
      ),
    ),
    [...new Set([...answer.failedValveIds, ...failed])].map((id) =>
      item(
        id,
        "✕",
        "failed",
        failed.includes(id) ? "marked as failed" : "known to be broken",
        failed.includes(id) && toggle(id, "Undo"),
      ),
    ),
  );
}

/** Return the valves to close and the loss in one line, with the loss in the best measure that the network has. */
function headline(answer: Shutoff): string {
  const { customers, criticalCustomers, demandLps, lengthM } = answer.outOfService;
  const mustClose = answer.valvesToClose.filter(({ optional }) => !optional).length;
  let loss = `${shown(lengthM)} m of pipe`;
  if (customers !== null) loss = counted(customers, "customer");
  else if (demandLps) loss = `${shown(demandLps)} L/s of demand`;
  if (criticalCustomers) loss += `, ${shown(criticalCustomers)} critical`;
  return `Close ${counted(mustClose, "valve")}. Without water: ${loss}.`;
}

/** Return the panel of the shut-off for the pipes and failed valves that the state names. */
export async function shutoff(page: Page): Promise<View> {
  const { network, drawing } = page;
  const pipes = all("pipe");
  const failed = all("failed");
  const pick = ({ row }: Asset, isAdding: boolean) =>
    go(isAdding ? { pipe: toggled("pipe", drawing.ids.link[row]) } : { pipe: drawing.ids.link[row], failed: null });
  const picking: Scene = { pickable: ["link"], pick };
  if (!pipes.length) {
    const none = countsOf(network).valve
      ? []
      : ["This network has no valves, so any shut-off drains all of it. Load it again with a valve table."];
    const help =
      "Click a pipe, or find one by its id, to see which valves to close and who loses water. Shift-click adds another pipe.";
    return { content: [h("h2", {}, "Shut-off"), note(help), warnings(none)], scene: picking };
  }
  const answer = await askShutoff(network.name, pipes, failed);
  if (answer.revision !== drawing.revision) await page.reload();
  const isShaded = one("service") !== "";
  const [verdict, shading] = isShaded
    ? await service(page, pipes, failed).catch((error): [Child, Group[]] => [problem(error), []])
    : [null, []];
  const areas = areaGroups(drawing, answer);
  const pins = pinsOf(drawing, answer);
  const everything = [...areas, ...shading.slice(1)].flatMap(({ lines = [], points = [] }) => [
    ...points,
    ...lines.flat(),
  ]);
  const near = [...drawing.within(answer.drained.segmentIds).lines.flat(), ...pins.map(({ point }) => point)];
  const content = [
    h("h2", {}, `Shut-off for ${pipes.join(", ")}`),
    h("p", { class: "headline", role: "status" }, headline(answer)),
    warnings(answer.warnings),
    h(
      "div",
      { class: "actions" },
      button("Show supply", () => go({ service: isShaded ? null : "1" }), {
        "aria-pressed": isShaded,
        title: "Shade each node by the share of its demand that it still gets",
      }),
      page.map && button("Show all affected", () => page.map?.fit(everything)),
      button("Print", () => printSheet(page, pipes, answer)),
      button("Clear", () => go({ pipe: null, failed: null, service: null })),
    ),
    verdict,
    h("h3", {}, "Valves to close"),
    valveList(answer, failed),
    closedValveAdvice(answer),
    h("h3", {}, "Who loses water"),
    lossTable(answer),
    h("h3", {}, "How it grows"),
    branch(answer.expansionTree, null),
    !answer.failedValveIds.length && note("If a valve will not turn, click it on the map or mark it above."),
  ];
  const scene: Scene = {
    ...picking,
    title: shading.length ? "Share of demand that a node gets" : "Shut-off",
    groups: [...areas.filter((group) => !shading.length || group.lines), ...shading],
    pins,
    pinLabels: [
      ["close", "Valve to close"],
      ["optional", "Optional"],
      ["failed", "Failed"],
    ],
    focus: { key: JSON.stringify([pipes, failed, shading.length]), points: shading.length ? everything : near },
  };
  return { content, scene };
}
