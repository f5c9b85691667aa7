/** Click a pipe, and see which valves to close and who loses water. */
import { Download, Printer, Scan, X } from "lucide";
import { countsOf } from "../api";
import { actions, facts, fold, heading, iconButton, linkButton, section } from "../components";
import { attempt, button, type Child, callout, h, note, warnings } from "../dom";
import { counted, quantity, timeOfDay } from "../format";
import type { Page, View } from "../page";
import type { Scene } from "../scene";
import { phone, slideTo } from "../slider";
import { go } from "../state";
import { keepSheet, printSheet } from "./sheet";
import {
  type Answer,
  areaTable,
  doubtsOf,
  headlineParts,
  isLoss,
  lossInWords,
  quoted,
  type Saved,
  type SavedInFull,
  sharersOf,
  type Worked,
} from "./shutoff-answer";
import { guarded, type Reading, read } from "./shutoff-guard";
import { clashInWords, isAhead, openValves, shutoffList, shutValves, statusBadge, windowInWords } from "./shutoff-list";
import { people, runningDry, tanks } from "./shutoff-people";
import { placeView } from "./shutoff-place";
import { changeNotice, history, newControls, savedControls, unsavedFailures } from "./shutoff-saved";
import { openedPins, picking, shutoffScene, shutPins } from "./shutoff-scene";
import { standing, standingIn } from "./shutoff-standing";
import { supplyFold, supplyOf } from "./shutoff-supply";
import { closedValves, failedValves, keptShutValves, neededValves, optionalValves } from "./shutoff-valves";
import { newWork, noWork, pipesOf, placesInWords, savedWork, type Work, workOf, workPoints } from "./shutoff-work";

const HOW_TO_CLICK =
  "Click the spot on a pipe where the work is, or search for a pipe, an address or coordinates. Shift-click adds another pipe.";
const HOW_TO_TAP = "Tap the pipe where the work is, or search.";

const clear = () => iconButton("Clear", X, () => go(noWork()));

function branch(steps: Answer["expansionTree"], parent: string | null): Child {
  const items = steps
    .filter((step) => step.parentSegmentId === parent)
    .map(({ segmentId, failedValveId, valveIds, cutOff }) =>
      h(
        "li",
        {},
        failedValveId && [h("b", {}, failedValveId), " fails: "],
        `${segmentId}, ${counted(valveIds.length, "valve")}`,
        isLoss(cutOff) && `; cuts off ${lossInWords(cutOff)}`,
        branch(steps, segmentId),
      ),
    );
  return items.length > 0 && h("ul", { class: "tree" }, items);
}

function sharesValves(answer: Answer): boolean {
  return answer.valvesToClose.some(({ id }) => sharersOf(answer, id).length);
}

/** Return what the answer makes of the other shut-offs that are under way. */
function underWay({ answer, work, others }: Worked): Child {
  const active = others.filter(({ isUnderWay }) => isUnderWay);
  const count = button("Count them", () => go({ alone: null }));
  if (work.alone)
    return (
      active.length > 0 &&
      callout(
        "bad",
        `This leaves out ${counted(active.length, "shut-off")} under way now, so use it only to plan ahead.`,
        count,
      )
    );
  if (!answer.others.length) return null;
  const clash = answer.cutOffTogether;
  const lines = answer.others.map(({ id, title, closedValveIds, openedValveIds }) =>
    h(
      "li",
      {},
      button(title, () => go(savedWork(id)), { class: "link", "data-key": `plan ${id}` }),
      active.some((other) => other.id === id && other.status === "PLANNED") && " (due now, but not marked as started)",
      `: ${closedValveIds.join(", ") || "no valve"} shut`,
      openedValveIds.length > 0 && `; ${openedValveIds.join(", ")} open`,
    ),
  );
  const jobs = h("ul", { "aria-label": "Shut-offs under way" }, lines);
  if (!isLoss(clash) && !sharesValves(answer) && !answer.valvesToKeepShut.length) {
    const text = `Takes account of ${counted(lines.length, "shut-off")} under way: no clash`;
    return h("details", { class: "under-way" }, h("summary", {}, text), jobs);
  }
  const box = isLoss(clash)
    ? callout("bad", [
        h("b", {}, `Clash: ${lossInWords(clash)} would lose water only because of valves that are shut right now. `),
        "They are in the count above.",
      ])
    : callout("warn", "Some of its valves are shut for other work too. Keep those shut until both are done.");
  const leaveOut = !work.plan && button("Leave them out, to plan ahead", () => go({ alone: "1" }), { class: "link" });
  box.lastElementChild?.append(jobs, leaveOut || "");
  return box;
}

/** Return the link from the headline to what must be read before any valve is turned. */
function alertLink(count: number, target: HTMLElement): Child {
  const show = () => {
    slideTo("full");
    target.focus({ preventScroll: true });
    target.scrollIntoView({ block: "start" });
  };
  return (
    count > 0 && [
      " ",
      button(counted(count, "warning"), show, { class: "badge warn alert-link", "data-key": "Warnings" }),
    ]
  );
}

function savedNotes(saved: SavedInFull, { others, cutOffTogether }: Answer): Child[] {
  const isTold = ({ planIds }: SavedInFull["conflicts"][number]) =>
    isLoss(cutOffTogether) && planIds.every((id) => id === saved.id || others.some((other) => other.id === id));
  // A clash with work that is under way has a warning of its own.
  const clashes = isAhead(saved) ? saved.conflicts.filter((clash) => !isTold(clash)) : [];
  const isDue = saved.status === "PLANNED" && saved.isUnderWay;
  const overdue =
    saved.status === "IN_PROGRESS"
      ? "It is past its window. Its valves count as shut until it is marked as done."
      : "Its window has passed, and it was never marked as started. Its valves do not count as shut.";
  return [
    ...clashes.map((clash) =>
      callout(
        "bad",
        clashInWords(clash, (id) => id === saved.id),
      ),
    ),
    isDue &&
      callout(
        "warn",
        "Its window has begun, so other shut-offs count its valves as shut. Start it, or change its time.",
      ),
    saved.isOverdue && callout("warn", overdue),
  ].filter(Boolean);
}

function savedHeading(saved: Saved): Child {
  return heading(saved.title, windowInWords(saved), statusBadge(saved), clear());
}

function figuresFold({ page, answer, work, saved, at }: Worked): Child {
  const { drained, isolated, outOfService } = answer;
  const table = areaTable("Who loses water", [
    ["Drained", drained],
    ["Cut off as well", isolated],
    ["Total", outOfService],
  ]);
  return fold("Figures", [
    table,
    facts([
      ["Work", placesInWords(page.drawing, saved ?? work) || "None"],
      ["Water to drain", quantity(drained.volumeM3, "volumeM3")],
      ["Worked out", `${timeOfDay(at)}, on revision ${answer.revision}`],
    ]),
    saved && history(saved),
    actions(linkButton("Layers for a GIS (GeoPackage)", `.${answer.gpkg}`, { download: true }, Download)),
  ]);
}

async function answerView(page: Page, { work, saved, others }: Reading, answer: Answer): Promise<View> {
  if (answer.revision !== page.drawing.revision) await page.reload();
  const worked: Worked = { page, work, answer, saved, others, at: new Date() };
  const supply = await supplyOf(page, work);
  const { scene, forSheet, everything } = await shutoffScene(worked, supply);
  const place = await placeView(page, scene, "Back to the shut-off", saved, (...asset) => standingIn(worked, ...asset));
  if (place) return place;

  const title = work.closed.length
    ? `Closing ${work.closed.join(", ")}`
    : `Shut-off for ${pipesOf(saved ?? work).join(", ")}`;
  const doubts = [...runningDry(answer), ...doubtsOf(answer)];
  const notes = saved
    ? [changeNotice(worked), unsavedFailures(worked), ...savedNotes(saved, answer)].filter(Boolean)
    : [];
  const isLeftOut = work.alone && others.some(({ isUnderWay }) => isUnderWay);
  const alerts = h("div", { class: "alerts", tabindex: -1 }, notes, underWay(worked), warnings(doubts));
  const alertCount =
    doubts.length + notes.length + Number(isLoss(answer.cutOffTogether) || sharesValves(answer) || isLeftOut);
  const status = h("div");
  const sheet = { worked, title, points: forSheet, clashes: saved && isAhead(saved) ? saved.conflicts : [] };
  const print = button(
    "Print",
    () => attempt(print, status, "Drawing the sheet…", () => printSheet(sheet)),
    {},
    Printer,
  );
  const showAll =
    page.map &&
    button(
      "Show all affected",
      () => {
        slideTo("low");
        page.map?.fit(everything);
      },
      {},
      Scan,
    );
  const isDivided = answer.drained.partPipes.some(({ pipeId }) => work.positions.some(({ pipe }) => pipe === pipeId));
  const spot = work.positions.length > 0 && [
    `Work on ${placesInWords(page.drawing, work)}. `,
    isDivided && button("Shut off the whole pipe", () => go(newWork(pipesOf(work))), { class: "link" }),
  ];
  const sentences = headlineParts(answer).map((text, at) => [at > 0 && " ", h("span", {}, text)]);
  const lead = h("p", { class: "headline", role: "status" }, sentences, alertLink(alertCount, alerts));
  keepSheet(lead, sheet);
  const content = [
    saved ? savedHeading(saved) : heading(title, spot, clear()),
    lead,
    neededValves(worked),
    keptShutValves(worked),
    alerts,
    saved ? savedControls(page, saved, answer, print, showAll) : newControls(worked, print, showAll),
    status,
    failedValves(worked),
    people(worked),
    tanks(worked),
    closedValves(worked),
    optionalValves(worked),
    supplyFold(page, supply),
    answer.expansionTree.length > 1 && fold("How it grows", branch(answer.expansionTree, null)),
    figuresFold(worked),
  ];
  return { content, scene };
}

/** Return the record of a saved shut-off that has no answer today: it is done, or no longer fits the network. */
async function recordView(page: Page, saved: SavedInFull): Promise<View> {
  const { drawing } = page;
  const points = workPoints(drawing, saved);
  const isShut = saved.status === "IN_PROGRESS";
  const pins = [
    ...points.map((point) => ({ point, look: "work" as const, title: "The work" })),
    ...shutPins(drawing, saved.title, isShut ? saved.closedValveIds : []),
  ];
  const focus = pins.length ? { key: saved.id, points: pins.map(({ point }) => point) } : undefined;
  const { plans, groups } = await shutoffList(page);
  const active = plans.filter(({ id, isUnderWay }) => isUnderWay && id !== saved.id);
  const theirs = active.flatMap((plan) => shutPins(drawing, plan.title, shutValves(plan)));
  const scene = {
    ...picking(drawing, { pipes: [], positions: [] }),
    title: "Shut-off",
    groups,
    pins: [...pins, ...theirs],
    focus,
  };
  const turned = [...saved.closedValveIds, ...saved.openedValveIds];
  const kept = active.map((plan) => {
    const leave = (theirs: string[], how: string) => {
      const ids = theirs.filter((id) => turned.includes(id)).join(", ");
      return ids && callout("bad", `Leave ${ids} ${how}: ${quoted([plan.title])} is still under way.`);
    };
    return [leave(shutValves(plan), "shut"), leave(openValves(plan, plans), "open")];
  });
  const again = !saved.problem && button("Work it out again", () => go(newWork(saved.pipes, saved.positions)));
  const lines: [string, string][] = [
    ["Work", placesInWords(drawing, saved)],
    [isShut ? "Valves that are shut" : "Valves that were closed", saved.closedValveIds.join(", ")],
    ["Valves that were opened", saved.openedValveIds.join(", ")],
    ["Valves that failed", saved.failedValveIds.join(", ")],
  ];
  const content = [
    savedHeading(saved),
    kept,
    saved.status === "DONE"
      ? callout("good", "This shut-off is done, so no valve counts as shut for it.")
      : callout(
          "bad",
          `This shut-off no longer fits the network: ${saved.problem}. Its clashes cannot be found, so save the work again.`,
        ),
    savedControls(page, saved, undefined, again),
    facts(lines.filter(([, value]) => value)),
    history(saved),
  ];
  const lead = (space: string, id: string) => standing(page.network.name, plans, space, id);
  return (await placeView(page, scene, "Back to the shut-off", undefined, lead)) ?? { content, scene };
}

/** Return the panel while no work is chosen: how to choose some, and the shut-offs that there are. */
async function startView(page: Page, work: Work): Promise<View> {
  const { content: listed, pins, groups, plans } = await shutoffList(page, true);
  const active = plans.filter(({ isUnderWay }) => isUnderWay);
  const turned = active.flatMap((plan) => [
    ...shutPins(page.drawing, plan.title, shutValves(plan)),
    ...openedPins(page.drawing, plan.title, openValves(plan, plans)),
  ]);
  const scene: Scene = {
    ...picking(page.drawing, work),
    title: "Shut-offs",
    groups,
    pins: [...pins, ...turned],
    pinLabels: [
      ["shut", "Valve shut now"],
      ["open", "Valve opened to give water back"],
    ],
  };
  const lead = (space: string, id: string) => standing(work.network, plans, space, id);
  const noValves =
    !countsOf(page.network).valve &&
    warnings(["This network has no valves, so any shut-off drains all of it. Load it again with a valve table."]);
  const content = [
    heading("Shut-off"),
    note(phone.matches ? HOW_TO_TAP : HOW_TO_CLICK),
    noValves,
    section("In progress and planned", listed),
  ];
  return (await placeView(page, scene, "All shut-offs", undefined, lead)) ?? { content, scene };
}

/** Return the panel of the shut-off that the state names. */
export async function shutoff(page: Page): Promise<View> {
  const work = workOf(page.network.name);
  if (!pipesOf(work).length && !work.closed.length && !work.plan) return startView(page, work);
  const reading = await read(work);
  const { answer, saved } = reading;
  const view = await (answer ? answerView(page, reading, answer) : recordView(page, saved as SavedInFull));
  return { ...view, content: guarded(page, reading, view.content) };
}
