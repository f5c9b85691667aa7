/** Pins and landmarks: where they go so that none hides another, and their elements. */
import { h } from "../dom";
import type { Point } from "../drawing";
import { INK, type Pin } from "../scene";
import type { Landmark } from "./network";
import { type Look, PIN_LOOKS, paintSign, SIGNS, signElement } from "./symbols";
import type { View } from "./view";

/** Only so many pins in view are elements, and moved apart. The rest are painted small, where they stand. */
export const MOST_SPREAD = 150;
const SPOTS_TRIED = 60;
const GOLDEN_ANGLE = 2.4;
const FINGER_PX = 40;
const LETTER_PX = 6.6;
const LABEL_HEIGHT_PX = 15;
const LONGEST_LABEL = 28;
const SMALL_SHARE = 0.55;
const coarse = matchMedia("(pointer: coarse)");

/** A pin or a landmark, laid out for one view. */
export interface Placed {
  source: Pin | Landmark;
  /** Where it belongs on the screen. */
  at: Point;
  /** How far it is moved from there. */
  offset: Point;
  px: number;
  /** Its name, if there is room for it. */
  label?: string;
  isSmall?: boolean;
}

type Box = [left: number, top: number, right: number, bottom: number];

function isPin(source: Pin | Landmark): source is Pin {
  return "title" in source;
}

function widthOf(source: Pin | Landmark): number {
  const { px } = SIGNS[source.look];
  return isPin(source) && source.click && coarse.matches ? Math.max(px, FINGER_PX) : px;
}

function labelOf(source: Pin | Landmark): string | undefined {
  return (isPin(source) ? source.label : source.isNamed && source.id) || undefined;
}

/** Return as much of a name as is shown. On the screen, map.css cuts it, so that a screen reader has all of it. */
function shortened(text: string): string {
  return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
}

/** Return the work first, which must stay at its spot, and then the others by their importance. */
export function inOrder(pins: Pin[]): Pin[] {
  const rank = ({ look }: Pin) => (look === "work" ? -1 : PIN_LOOKS.indexOf(look));
  return pins.toSorted((a, b) => rank(a) - rank(b));
}

function centreOf({ at, offset }: Placed): Point {
  return [at[0] + offset[0], at[1] + offset[1]];
}

/** Return the nearest offset at which a pin is clear of the others. Offsets wind outward like a sunflower's seeds. */
function freeOffset([x, y]: Point, px: number, others: Placed[]): Point | undefined {
  for (let turn = 0; turn < SPOTS_TRIED; turn++) {
    const radius = 0.45 * px * Math.sqrt(turn);
    const dx = radius * Math.cos(GOLDEN_ANGLE * turn);
    const dy = radius * Math.sin(GOLDEN_ANGLE * turn);
    const isClear = ({ at, offset, px: other }: Placed) =>
      Math.max(Math.abs(x + dx - at[0] - offset[0]), Math.abs(y + dy - at[1] - offset[1])) >= (px + other) / 2;
    if (others.every(isClear)) return [dx, dy];
  }
}

/** Give a name to each whose name would cover nothing. */
function name(placed: Placed[], view: View): void {
  const taken = placed.map((one): Box => {
    const [x, y] = centreOf(one);
    const half = 0.4 * one.px;
    return [x - half, y - half, x + half, y + half];
  });
  for (const one of placed) {
    const label = labelOf(one.source);
    if (!label) continue;
    const [x, y] = centreOf(one);
    const left = x + one.px / 2;
    const box: Box = [
      left,
      y - LABEL_HEIGHT_PX / 2,
      left + LETTER_PX * shortened(label).length,
      y + LABEL_HEIGHT_PX / 2,
    ];
    const overlaps = (other: Box) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
    if (taken.some(overlaps) || (view.holds(x, y) && box[2] > view.width + LETTER_PX)) continue;
    one.label = label;
    taken.push(box);
  }
}

/** Return where pins, in their order, and landmarks go in a view. Valves stand close together at a junction. */
export function layOut(pins: Pin[], landmarks: Landmark[], view: View): Placed[] {
  const spread: Placed[] = [];
  const small: Placed[] = [];
  for (const source of pins) {
    const at = view.project(source.point);
    // While they are few, those out of view are kept too, so that the keyboard can reach them.
    if (pins.length > MOST_SPREAD && !view.holds(...at, FINGER_PX)) continue;
    const px = widthOf(source);
    const offset = spread.length < MOST_SPREAD ? freeOffset(at, px, spread) : undefined;
    // A hydrant is not worth a long line to its place.
    const isFar = offset && source.look === "hydrant" && Math.hypot(...offset) > 1.5 * px;
    if (offset && !isFar) spread.push({ source, at, offset, px });
    else small.push({ source, at, offset: [0, 0], px: SMALL_SHARE * SIGNS[source.look].px, isSmall: true });
  }
  const fixed = landmarks.map(
    (source): Placed => ({ source, at: view.project(source.point), offset: [0, 0], px: widthOf(source) }),
  );
  name([...spread, ...fixed], view);
  return [...fixed, ...small.reverse(), ...spread];
}

/** Return the element that stands for a pin or a landmark on the map. */
export function markerElement(source: Pin | Landmark): HTMLElement {
  const sign = SIGNS[source.look];
  const label = h("span", { class: "pin-name", "aria-hidden": true });
  if (!isPin(source)) {
    const naming = { role: "img", "aria-label": `${sign.label} ${source.id}` };
    return h("div", { class: `landmark ${source.look}`, ...naming }, signElement(sign), label);
  }
  const { look, title, text, click } = source;
  const acting = click ? { type: "button", title, "data-key": title, onclick: click } : { role: "img" };
  const attributes = { class: `map-pin ${look}`, "aria-label": title, ...acting };
  return h(click ? "button" : "div", attributes, signElement(sign, text), label);
}

/** Return a pin's symbol by itself, to stand before its row in a list. */
export function pinSign(look: Look, text?: string, px = 26): SVGElement {
  return signElement(SIGNS[look], text, px);
}

/** Paint a line from each pin that was moved to its true place, and the small pins. With `all`, paint every pin. */
export function paintPins(pen: CanvasRenderingContext2D, placed: Placed[], all: boolean): void {
  Object.assign(pen, { lineWidth: 1.3, strokeStyle: INK, fillStyle: INK });
  for (const one of placed.filter(({ offset }) => offset[0] || offset[1])) {
    pen.beginPath();
    pen.moveTo(...centreOf(one));
    pen.lineTo(...one.at);
    pen.stroke();
    pen.beginPath();
    pen.arc(...one.at, 2.2, 0, 2 * Math.PI);
    pen.fill();
  }
  for (const one of placed.filter(({ isSmall }) => all || isSmall)) {
    const { source, label, isSmall } = one;
    const [x, y] = centreOf(one);
    const px = isSmall ? one.px : SIGNS[source.look].px;
    paintSign(pen, SIGNS[source.look], x, y, px, isPin(source) && !isSmall ? source.text : undefined);
    if (!label) continue;
    Object.assign(pen, { font: "600 12px Inter, sans-serif", lineWidth: 3, strokeStyle: "#fff", lineJoin: "round" });
    pen.strokeText(shortened(label), x + px / 2, y + 4);
    pen.fillText(shortened(label), x + px / 2, y + 4);
  }
}
