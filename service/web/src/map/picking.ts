/** Turns clicks, taps and the Enter key into picks, and names what the pointer rests on. */
import { type Child, h } from "../dom";
import type { Point } from "../drawing";
import type { Pane } from "./pane";
import type { Sketch } from "./sketch";

const POINTER_REACH_PX = 14;
const FINGER_REACH_PX = 22;
const KEYBOARD_REACH_PX = 84;
const REST_MS = 60;

interface Listener {
  /** Return the area that is being drawn, which then takes the clicks. */
  sketch: () => Sketch | undefined;
  hover: (content?: Child, pointer?: MouseEvent) => void;
}

/** Make a pane tell its scene what the user picks. */
export function listenForPicks(pane: Pane, { sketch, hover }: Listener): void {
  const { camera } = pane;
  const canvas = camera.getCanvas();
  let resting: number | undefined;

  function pick(point: Point, isAdding: boolean, reachPx: number): void {
    leave();
    if (sketch()) {
      sketch()?.add(point, pane.view);
      return;
    }
    const asset = pane.assetAt(point, reachPx);
    if (asset) pane.subject?.scene.pick?.(asset, isAdding, pane.subject.drawing.spotNear(asset, point));
  }

  function rest(point: Point, pointer: MouseEvent): void {
    const asset = pointer.target === canvas && !sketch() ? pane.assetAt(point, POINTER_REACH_PX) : undefined;
    pane.element.classList.toggle("pointing", Boolean(asset));
    if (!asset || !pane.subject) hover();
    else {
      const { drawing, scene } = pane.subject;
      hover([h("b", {}, drawing.idOf(asset.space, asset.row)), scene.describe?.(asset)], pointer);
    }
  }

  function leave(): void {
    clearTimeout(resting);
    hover();
  }

  camera.on("click", ({ lngLat, originalEvent }) => {
    const reachPx = (originalEvent as PointerEvent).pointerType === "touch" ? FINGER_REACH_PX : POINTER_REACH_PX;
    if (originalEvent.target === canvas) pick(lngLat.toArray(), originalEvent.shiftKey, reachPx);
  });
  canvas.addEventListener("keydown", (event) => {
    if (event.key === "Enter") pick(camera.getCenter().toArray(), event.shiftKey, KEYBOARD_REACH_PX);
  });
  camera.on("mousemove", ({ lngLat, originalEvent }) => {
    clearTimeout(resting);
    if (!originalEvent.buttons) resting = setTimeout(() => rest(lngLat.toArray(), originalEvent), REST_MS);
  });
  camera.on("mouseout", leave);
  camera.on("movestart", leave);
}
