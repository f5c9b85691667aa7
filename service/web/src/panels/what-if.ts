/** Place a valve or change a pipe on a fork, and see a shut-off before and after. */
import { FlaskConical } from "lucide";
import { actions, empty, fold, heading, segmented } from "../components";
import { type Child, h, note } from "../dom";
import type { Drawing } from "../drawing";
import { quantity, shown } from "../format";
import { cornersOf } from "../geometry";
import type { Page, View } from "../page";
import type { Pin, Scene } from "../scene";
import { all, go, one } from "../state";
import { currentFork, drawingOf } from "./forks";
import { areaGroups, areaTable, askShutoff, type Shutoff } from "./shutoff-answer";
import { amountField, type Change, changeButton, changeForm, forkSection } from "./what-if-parts";
import { roadWhatIf } from "./what-if-roads";
import { readOnly } from "./working";

const VIEWS: [string, string][] = [
  ["", "Side by side"],
  ["1", "Before"],
  ["0", "After"],
];

function changes(page: Page, id: string, ends: string[]): Child {
  const valveAt = (node: string) => {
    const added = [...(currentFork(page) ? all("added") : []), id, node];
    const change: Change = [
      { addValve: { link: id, node } },
      `Add a valve on ${id} at ${node}`,
      { added, before: null },
    ];
    return changeButton(page, `Place a valve at ${node}`, change);
  };
  const diameter = amountField("New diameter", "diameterMm", true);
  const resize = (): Change => {
    const diameterMm = Number(diameter.read());
    return [{ resizePipe: { id, diameterMm } }, `Resize ${id} to ${quantity(diameterMm, "diameterMm")}`];
  };
  return [
    actions(ends.map(valveAt)),
    fold("Other changes to this pipe", [
      actions(
        changeButton(page, "Renew it", [{ replacePipe: { id } }, `Renew ${id}`]),
        changeButton(page, "Lay a twin beside it", [{ twinPipe: { id } }, `Lay a twin beside ${id}`]),
      ),
      changeForm(page, "Resize it", diameter.element, resize),
    ]),
  ];
}

function comparison(pipe: string, before: Shutoff, after: Shutoff): Child {
  const valves = [before, after].map((answer) =>
    shown(answer.valvesToClose.filter(({ optional }) => !optional).length),
  );
  const sides: Parameters<typeof areaTable>[1] = [
    ["Before", before.outOfService],
    ["After", after.outOfService],
  ];
  return areaTable(`Work on ${pipe}`, sides, [["Valves to close", ...valves]]);
}

/** Return a pin on each valve that only the fork has. `added` holds each one's link and then its node. */
function newValvePins(original: Drawing, fork: Drawing, added: string[]): Pin[] {
  const named = added.filter((_, at) => at % 2 === 0);
  const links = new Set(fork.rows("link", named));
  const pins: Pin[] = [];
  for (const [row, link] of fork.valveLinks.entries()) {
    if (!links.has(link) || original.has("mark", fork.idOf("mark", row))) continue;
    const title = `New valve on ${fork.idOf("link", link)}`;
    pins.push({ point: fork.middle({ space: "mark", row }), text: "+", title, look: "action" });
  }
  return pins;
}

/** Return a named pin at each end of a pipe, so that the user can tell which button means which. */
function endPins(drawing: Drawing, link: number): Pin[] {
  return drawing.endsOf(link).map((row) => {
    const label = drawing.idOf("node", row);
    return {
      point: drawing.middle({ space: "node", row }),
      look: "plain",
      title: `End of the pipe at ${label}`,
      label,
    };
  });
}

/** Return the panel that changes a fork, and compares a pipe's shut-off with and without the changes. */
export async function whatIf(page: Page): Promise<View> {
  const { network, drawing } = page;
  if (network.kind !== "water") return roadWhatIf(page);
  const fork = currentFork(page);
  const picking: Scene = { pickable: ["link"], pick: ({ row }) => go({ pipe: drawing.idOf("link", row) }) };
  const [row] = drawing.rows("link", [one("pipe")]);
  const title = "What if there were a valve here?";
  if (row === undefined) {
    const start = "Click a pipe, or find one by its id. Changes go on a fork, so this network stays as it is.";
    return {
      content: [heading(title), empty(FlaskConical, "Choose a pipe", start), await forkSection(page, {})],
      scene: picking,
    };
  }
  const pipe = drawing.idOf("link", row);
  const ends = drawing.endsOf(row).map((node) => drawing.idOf("node", node));
  const [before, after, forkDrawing, aboutFork] = await Promise.all([
    askShutoff(network.name, [pipe], []),
    fork && askShutoff(fork.name, [pipe], []),
    fork && drawingOf(fork),
    forkSection(page, { pipe }),
  ]);
  const content = [
    heading(title, ["Pipe ", h("b", {}, pipe), ". Choose the end for the valve."]),
    readOnly(page.session) || changes(page, pipe, ends),
    h("h3", {}, `Work on ${pipe}`),
    after
      ? [
          comparison(pipe, before, after),
          actions(segmented("On the map", VIEWS, one("before"), (view) => go({ before: view }))),
          note("Click any other pipe to compare its shut-off, or to change it too."),
        ]
      : areaTable("Now", [["Now", before.outOfService]]),
    aboutFork,
  ];
  const { segmentIds } = before.drained;
  const focus = { key: segmentIds.join(), points: cornersOf(drawing.within(segmentIds).lines.flat()) };
  const first: Scene = {
    ...picking,
    focus,
    title: "Shut-off",
    groups: areaGroups(drawing, before),
    pins: endPins(drawing, row),
    pinLabels: [["plain", "End of the pipe"]],
  };
  if (!after || !forkDrawing) return { content, scene: first };
  if (one("before") === "1") return { content, scene: { ...first, title: "Before" } };
  const valves: Scene = {
    pins: newValvePins(drawing, forkDrawing, all("added")),
    pinLabels: [["action", "New valve"]],
  };
  if (one("before") === "0")
    return { content, scene: { ...first, ...valves, title: "After", groups: areaGroups(drawing, after) } };
  const second = { ...valves, groups: areaGroups(forkDrawing, after) };
  return { content, scene: { ...first, beside: { labels: ["Before", "After"], scene: second, drawing: forkDrawing } } };
}
