/** Place a valve on a fork, and see a shut-off before and after. */
import { DeleteNetworkDocument, EditNetworkDocument, ForkNetworkDocument } from "../../generated/queries";
import { ask } from "../api";
import { attempt, button, type Child, h, note, warnings } from "../dom";
import type { Drawing, Point } from "../drawing";
import { shown } from "../format";
import type { Page, View } from "../page";
import type { Pin, Scene } from "../scene";
import { all, go, one } from "../state";
import { areaGroups, areaTable, askShutoff, type Shutoff } from "./shutoff-answer";

function freeName({ network, networks }: Page): string {
  for (let number = 1; ; number++) {
    const name = `${network.name.slice(0, 80)} what-if ${number}`;
    if (!networks.some((other) => other.name === name)) return name;
  }
}

function placing(page: Page, fork: string | undefined, link: string, ends: string[]): Child {
  const status = h("div");
  const place = (node: string) => {
    const control = button(`Place a valve at ${node}`, () =>
      attempt(control, status, fork ? "Changing the fork…" : "Making a fork…", async () => {
        const name = fork ?? freeName(page);
        const edits = [{ addValve: { link, node } }];
        if (fork) await ask(EditNetworkDocument, { network: fork, edits });
        else await ask(ForkNetworkDocument, { network: page.network.name, name, edits });
        await page.reload();
        go({ fork: name, added: [...(fork ? all("added") : []), link, node], before: null });
      }),
    );
    return control;
  };
  return [h("div", { class: "actions" }, ends.map(place)), status];
}

function comparison(pipe: string, before: Shutoff, after: Shutoff): Child {
  const valves = [before, after].map((answer) =>
    shown(answer.valvesToClose.filter(({ optional }) => !optional).length),
  );
  const label = `Work on ${pipe}`;
  return [
    h("h3", {}, label),
    areaTable(
      label,
      [
        ["Before", before.outOfService],
        ["After", after.outOfService],
      ],
      [["Valves to close", ...valves]],
    ),
  ];
}

/** Return a pin for each new valve, a little way along its pipe. `added` holds each one's link and then its node. */
function newValvePins(drawing: Drawing, added: string[]): Pin[] {
  const pins: Pin[] = [];
  for (let at = 0; at < added.length; at += 2) {
    const [link, node] = added.slice(at, at + 2);
    const [row] = drawing.rows("link", [link]);
    if (row === undefined) continue;
    const isAtStart = drawing.ids.node[drawing.data.ends[2 * row]] === node;
    const [end, next] = isAtStart ? drawing.lines[row] : drawing.lines[row].toReversed();
    const point: Point = [0.8 * end[0] + 0.2 * next[0], 0.8 * end[1] + 0.2 * next[1]];
    pins.push({ point, text: "+", title: `New valve on ${link}`, look: "close" });
  }
  return pins;
}

/** Return the panel that places valves on a fork, and compares a pipe's shut-off with and without them. */
export async function whatIf(page: Page): Promise<View> {
  const { network, drawing } = page;
  const fork = page.networks.find(({ name, forkOf }) => name === one("fork") && forkOf === network.name)?.name;
  const picking: Scene = { pickable: ["link"], pick: ({ row }) => go({ pipe: drawing.ids.link[row] }) };
  const [row] = drawing.rows("link", [one("pipe")]);
  const title = h("h2", {}, "What if there were a valve here?");
  if (row === undefined)
    return {
      content: [
        title,
        note("Click a pipe, or find one by its id. The valve goes on a fork, so this network stays as it is."),
      ],
      scene: picking,
    };
  const pipe = drawing.ids.link[row];
  const ends = [0, 1].map((end) => drawing.ids.node[drawing.data.ends[2 * row + end]]);
  const [before, after] = await Promise.all([
    askShutoff(network.name, [pipe], []),
    fork ? askShutoff(fork, [pipe], []) : undefined,
  ]);
  const shownAnswer = after && !one("before") ? after : before;
  const pins = fork ? newValvePins(drawing, all("added")) : [];
  const side = (text: string, value: string) =>
    button(text, () => go({ before: value }), { "aria-pressed": one("before") === value });
  const content = [
    title,
    h("p", {}, "Pipe ", h("b", {}, pipe), ". Choose the end for the valve."),
    page.session.role === "read"
      ? warnings(["Your token may only read. Ask an administrator for one with the role analyse."])
      : placing(page, fork, pipe, ends),
    fork && after
      ? [
          h("div", { class: "actions" }, "On the map:", side("Before", "1"), side("After", "")),
          comparison(pipe, before, after),
          note("Click any other pipe to compare its shut-off, or to place another valve."),
          h(
            "div",
            { class: "actions" },
            button("Open the fork", () => go({ network: fork, pipe }, true)),
            discard(page, fork),
          ),
        ]
      : areaTable("Now", [["Now", before.outOfService]]),
  ];
  const groups = areaGroups(drawing, shownAnswer);
  let mapTitle = "Shut-off";
  if (after) mapTitle = one("before") ? "Before" : "After";
  const points = drawing.within(before.drained.segmentIds).lines.flat();
  return {
    content,
    scene: {
      ...picking,
      title: mapTitle,
      groups,
      pins,
      pinLabels: pins.length ? [["close", "New valve"]] : [],
      focus: { key: before.drained.segmentIds.join(), points },
    },
  };
}

function discard(page: Page, fork: string): Child {
  const status = h("div");
  const control = button("Delete the fork", () =>
    attempt(control, status, "Deleting…", async () => {
      await ask(DeleteNetworkDocument, { network: fork });
      await page.reload();
      go({ fork: null, added: null, before: null });
    }),
  );
  return [control, status];
}
