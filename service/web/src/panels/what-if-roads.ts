/** Close, change, reinforce or build a road on a fork, and see the fork beside the network. */
import { FlaskConical } from "lucide";
import { actions, empty, fold, heading, section } from "../components";
import { type Child, field, h } from "../dom";
import type { Drawing } from "../drawing";
import { quantity, shown } from "../format";
import { cornersOf } from "../geometry";
import type { Page, View } from "../page";
import { COLOURS, type Group, type Scene, withSelected } from "../scene";
import { all, go, one } from "../state";
import { placeList } from "./closure";
import { currentFork, drawingOf } from "./forks";
import { amountField, type Change, changeButton, changeForm, forkSection } from "./what-if-parts";
import { readOnly } from "./working";

/** Return the state with a road among those that the fork has changed. */
function touching(page: Page, road: string) {
  return { added: [...(currentFork(page) ? all("added") : []), road] };
}

function changes(page: Page, id: string): Child {
  const speed = amountField("Speed", "speedKmh");
  const capacity = amountField("Vehicles an hour, each way", "capacity");
  const read = (): Change => {
    const values = { speedKmh: speed.read(), capacity: capacity.read() };
    const words = [
      values.speedKmh !== null && quantity(values.speedKmh, "speedKmh"),
      values.capacity !== null && `${shown(values.capacity)} vehicles an hour`,
    ].filter(Boolean);
    if (!words.length) throw new Error("Give a new speed, a new capacity, or both.");
    return [{ setRoad: { id, ...values } }, `Set ${id} to ${words.join(" and ")}`, touching(page, id)];
  };
  return section(
    `Road ${id}`,
    actions(
      changeButton(page, "Close it for good", [{ closeRoad: { id } }, `Close ${id}`, touching(page, id)]),
      changeButton(page, "Reinforce it", [{ reinforceRoad: { id } }, `Reinforce ${id}`, touching(page, id)]),
    ),
    fold(
      "Change its speed or capacity",
      changeForm(page, "Change it", h("div", { class: "pair" }, speed.element, capacity.element), read),
    ),
  );
}

function newRoad(page: Page, latest: Drawing): Child {
  const place = () => h("input", { required: true, list: "places", placeholder: "A place or an intersection" });
  const from = place();
  const to = place();
  const length = amountField("Length", "lengthKm", true);
  const speed = amountField("Speed of the new road", "speedKmh", true);
  const read = (): Change => {
    let number = 1;
    while (latest.has("link", `NEW-${number}`)) number += 1;
    const id = `NEW-${number}`;
    const ends = { fromNode: from.value.trim(), toNode: to.value.trim() };
    const addRoad = { id, ...ends, lengthM: 1000 * Number(length.read()), speedKmh: Number(speed.read()) };
    return [{ addRoad }, `Build ${id} from ${ends.fromNode} to ${ends.toNode}`, touching(page, id)];
  };
  const fields = [
    h("div", { class: "pair" }, field("From", from), field("To", to)),
    placeList(page.drawing),
    h("div", { class: "pair" }, length.element, speed.element),
  ];
  return fold("Build a new road", changeForm(page, "Build it", fields, read));
}

function changedRoads(drawing: Drawing): Group {
  return {
    label: "Changed",
    colour: COLOURS.drained,
    size: 6,
    isCased: true,
    links: drawing.rows("link", all("added")),
  };
}

/** Return the panel that edits roads on a fork. */
export async function roadWhatIf(page: Page): Promise<View> {
  const { drawing, session } = page;
  const fork = currentFork(page);
  const forkDrawing = fork && (await drawingOf(fork));
  const latest = forkDrawing ?? drawing;
  // The search box names a link as a pipe, whatever the network.
  const road = [one("pipe"), one("road")].find((id) => drawing.has("link", id));
  const start = "Click a road, or find one by its id. Changes go on a fork, so this network stays as it is.";
  const content = [
    heading("What if a road were changed?"),
    readOnly(session) || [
      road && latest.has("link", road) ? changes(page, road) : !fork && empty(FlaskConical, "Choose a road", start),
      newRoad(page, latest),
    ],
    await forkSection(page, { tab: "closure" }),
  ];
  const pick = ({ row }: { row: number }) => go({ road: drawing.idOf("link", row), pipe: null });
  let scene: Scene = { pickable: ["link"], pick, groups: fork ? [changedRoads(drawing)] : [] };
  if (road && !all("added").includes(road)) scene = withSelected(scene, drawing, "link", road, one("pipe") !== "");
  if (!forkDrawing) return { content, scene };
  const shape = [drawing, forkDrawing].flatMap((one) => one.linesOf(all("added")).flat());
  const beside: Scene["beside"] = {
    labels: ["Before", "After"],
    scene: { groups: [changedRoads(forkDrawing)] },
    drawing: forkDrawing,
  };
  const focus = shape.length ? { key: all("edit").join(), points: cornersOf(shape) } : undefined;
  return { content, scene: { focus, ...scene, beside } };
}
