/** The doubts of a load, in a list and on the map. */
import { LoadDoubtsDocument, type LoadDoubtsQuery } from "../../generated/queries";
import { adviceIn } from "../advice";
import { ask } from "../api";
import { actions, list, section } from "../components";
import { button, type Child, field, h, select } from "../dom";
import { type Drawing, type Point, spaceOf } from "../drawing";
import { shown, unitSystem } from "../format";
import { pinSign } from "../map/pins";
import type { Page } from "../page";
import { COLOURS, type Pin, type Scene } from "../scene";
import { revealMap } from "../slider";
import { go, one } from "../state";
import { topicTitle } from "./loading-findings";

type Doubt = LoadDoubtsQuery["network"]["doubts"]["items"][number];

const MOST_DRAWN = 5000;
const PAGE_ROWS = 5;

/** Return where each doubt is on the map: at its own point, or else on its asset. */
async function pointsOf(drawing: Drawing, doubts: Doubt[]): Promise<(Point | undefined)[]> {
  const placed = doubts.filter(({ x, y }) => x !== null && y !== null);
  const points = await drawing.onMap(placed.map(({ x, y }) => [x, y] as Point));
  const own = new Map(placed.map((doubt, at) => [doubt, points[at]]));
  return doubts.map((doubt) => {
    const space = spaceOf(doubt.space ?? "");
    const [row] = space ? drawing.rows(space, [doubt.asset ?? ""]) : [];
    return own.get(doubt) ?? (space && row !== undefined ? drawing.middle({ space, row }) : undefined);
  });
}

/** Return the list of a network's doubts of one topic, and the scene that shows them. */
export async function doubtsOf({ network, drawing }: Page): Promise<{ content: Child; scene: Scene }> {
  const variables = { network: network.name, topic: one("doubts") || null, first: MOST_DRAWN, units: unitSystem() };
  const { counts, items } = (await ask(LoadDoubtsDocument, variables)).network.doubts;
  if (!counts.length) return { content: null, scene: {} };
  const { topic, count } = counts.find((other) => other.topic === one("doubts")) ?? counts[0];
  const doubts = items.filter((doubt) => doubt.topic === topic);
  const points = await pointsOf(drawing, doubts);
  const chosen = Number(one("doubt") || -1);
  const start = Math.max(0, Number(one("skip")) || 0);
  const listed = [...doubts.keys()].slice(start, start + PAGE_ROWS);
  const show = (at: number) => {
    go({ doubt: String(at) });
    revealMap();
  };
  const titleOf = ({ space, asset }: Doubt) => (space ? `${space[0].toUpperCase()}${space.slice(1)} ${asset}` : asset);
  const rows = listed.map((at) => ({
    lead: pinSign("doubt", String(at + 1)),
    title: titleOf(doubts[at]),
    detail: adviceIn(doubts[at].message).text,
    key: `doubt ${at}`,
    isCurrent: at === chosen,
    onclick: () => show(at),
  }));
  const pins = listed.flatMap((at): Pin[] => {
    const point = points[at];
    const title = `Doubt ${at + 1}: ${titleOf(doubts[at])}`;
    return point ? [{ point, look: "doubt", text: String(at + 1), title, click: () => show(at) }] : [];
  });
  const turn = (text: string, to: number) =>
    button(text, () => go({ skip: String(to), doubt: null }), { disabled: to < 0 || to >= doubts.length });
  const topics = counts.map((one): [string, string] => [
    one.topic,
    `${topicTitle(one.topic, network.kind)} (${shown(one.count)})`,
  ]);
  const content = section(
    "Doubts on the map",
    field(
      "Show",
      select("Show", topics, topic, (to) => go({ doubts: to, doubt: null, skip: null })),
    ),
    list("Doubts", rows),
    doubts.length > PAGE_ROWS &&
      actions(
        turn("Previous", start - PAGE_ROWS),
        turn("Next", start + PAGE_ROWS),
        h("small", {}, `${shown(start + 1)} to ${shown(start + listed.length)} of ${shown(count)}`),
      ),
  );
  const known = points.filter((point) => point !== undefined);
  const place = points[chosen];
  const scene: Scene = {
    groups: [{ label: topicTitle(topic, network.kind), colour: COLOURS.drained, size: 4, points: known }],
    pins,
    focus: place ? { key: `${topic} ${chosen}`, points: [place] } : { key: "doubts", points: drawing.corners },
  };
  return { content, scene };
}
