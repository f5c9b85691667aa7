/** What the operator has clicked or searched for, on the way to a shut-off: an asset, or a point. */
import { Wrench } from "lucide";
import { actions, back, heading } from "../components";
import { button, type Child, h, note } from "../dom";
import { type Point, spaceOf } from "../drawing";
import { distance } from "../format";
import { worldM } from "../geometry";
import type { Page, View } from "../page";
import { type Scene, withSelected } from "../scene";
import { go, one } from "../state";
import { assetView } from "./details";
import type { Saved } from "./shutoff-answer";
import { newWork } from "./shutoff-work";

/** The pins that a shut-off's map is fitted to. */
const IN_VIEW = ["close", "optional", "failed", "broken"];

/** Gives what goes right below the title of an asset's details. */
type Lead = (space: string, id: string) => Child | Promise<Child>;

function marked(scene: Scene, point: Point, title: string): Scene {
  const pins = [...(scene.pins ?? []), { point, look: "plain" as const, title, label: title }];
  return {
    ...scene,
    pins,
    pinLabels: [...(scene.pinLabels ?? []), ["plain", "Found"]],
    focus: { key: String(point), points: [point] },
  };
}

/** Return the point that the state names, on the map, with its coordinates as text. */
export async function searchedPoint({ drawing }: Page): Promise<{ point: Point; text: string } | undefined> {
  const [x, y] = one("point").split(",").map(Number);
  if (!Number.isFinite(x) || !Number.isFinite(y)) return undefined;
  const [point] = await drawing.onMap([[x, y]]);
  if (!point) return undefined;
  const isOnEarth = drawing.placement === "GEOGRAPHIC";
  return { point, text: isOnEarth ? `${point[1].toFixed(6)}, ${point[0].toFixed(6)}` : `x ${x}, y ${y}` };
}

/** Return a view with the searched point on its map, if the state names one. */
export async function withPoint(page: Page, view: View): Promise<View> {
  const found = await searchedPoint(page);
  return found ? { ...view, scene: marked(view.scene, found.point, found.text) } : view;
}

async function pointView(page: Page, scene: Scene): Promise<View> {
  const { drawing } = page;
  const found = await searchedPoint(page);
  if (!found)
    return { scene, content: [heading("No such place"), note("Those coordinates have no place on this map.")] };
  const nearest = drawing.nearest("link", found.point);
  const { id, alongM } = drawing.spotNear(nearest, found.point);
  const away = drawing.placement === "GEOGRAPHIC" ? `, ${distance(nearest.away * worldM(found.point[1]))} away` : "";
  const work = drawing.lengthM(nearest.row) > 0 ? newWork([], [{ pipe: id, alongM }]) : newWork([id]);
  const content = [
    heading(found.text),
    h("p", {}, `The nearest pipe is ${id}${away}.`),
    actions(button(`Shut off ${id} here`, () => go(work), { class: "primary" }, Wrench)),
  ];
  return { content, scene: marked(withSelected(scene, drawing, "link", id, false), found.point, found.text) };
}

async function detailView(page: Page, scene: Scene, saved?: Saved, lead?: Lead): Promise<View> {
  const { drawing } = page;
  const [space] = one("asset").split(":", 1);
  const id = one("asset").slice(space.length + 1);
  const { content, title, place, main } = await assetView(page, space, id, {
    saved,
    lead: await lead?.(space, id),
  });
  const drawn = spaceOf(space);
  if (drawn && drawing.has(drawn, id)) {
    // A valve of the shut-off is in view already.
    const middle = String(drawing.middle({ space: drawn, row: drawing.rows(drawn, [id])[0] }));
    const moves = !scene.pins?.some(({ point, look }) => IN_VIEW.includes(look) && String(point) === middle);
    return { content, scene: withSelected(scene, drawing, drawn, id, moves) };
  }
  const [point] = place ? await drawing.onMap([place]) : [];
  const withMain = main ? withSelected(scene, drawing, main.space, main.id, true) : scene;
  return { content, scene: point ? marked(withMain, point, title) : withMain };
}

/** Return the view of the asset or the point that the state names, over a scene; or nothing if it names neither. */
export async function placeView(
  page: Page,
  scene: Scene,
  backTo: string,
  saved?: Saved,
  lead?: Lead,
): Promise<View | undefined> {
  if (!one("asset") && !one("point")) return undefined;
  const view = await (one("asset") ? detailView(page, scene, saved, lead) : pointView(page, scene));
  return { ...view, stop: "half", content: [back(backTo, () => go({ asset: null, point: null })), view.content] };
}
