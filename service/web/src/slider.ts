/** On a phone the panel is a sheet over the map. A drag, a tap or the arrow keys slide it between three stops. */
import { byId } from "./dom";

const STOPS = ["low", "half", "full"] as const;
export type Stop = (typeof STOPS)[number];

/** frame.css has the same condition. */
export const phone = matchMedia("(max-width: 900px) and (orientation: portrait), (max-width: 640px)");

const LOW_PX = 196;
const HALF_SHARE = 0.55;
/** A finger that moves less than this has tapped. */
const LEAST_DRAG_PX = 8;
/** A drag of this length reaches the next stop, even if the one that it left is nearer. */
const FLICK_PX = 32;

let current: Stop = "low";
let onCover: (px: number) => void = () => {};

function heightOf(stop: Stop): number {
  const room = byId("stage").clientHeight;
  const half = Math.round(HALF_SHARE * room);
  return { low: Math.min(LOW_PX, half), half, full: room }[stop];
}

function setHeight(px: number): void {
  byId("side").style.setProperty("--height", `${px}px`);
}

/** Move the sheet to a stop. On a wide screen, where there is no sheet, nothing moves. */
export function slideTo(stop: Stop): void {
  current = stop;
  byId("side").dataset.stop = stop;
  byId("handle").setAttribute("aria-expanded", String(stop !== "low"));
  setHeight(heightOf(stop));
  if (phone.matches && stop === "low") byId("panel").scrollTop = 0;
  // A full sheet hides the map, which is then fitted for the moment when the sheet comes down.
  const covered = phone.matches ? heightOf(stop === "full" ? "half" : stop) : 0;
  byId("stage").style.setProperty("--covered", `${covered}px`);
  byId("stage").inert = phone.matches && stop === "full";
  onCover(covered);
}

/** Bring a full sheet down far enough to see the map, for a control that has just changed what the map shows. */
export function revealMap(): void {
  if (current === "full") slideTo("half");
}

function step(by: number): void {
  slideTo(STOPS[STOPS.indexOf(current) + by] ?? current);
}

function settle(risePx: number): void {
  const away = (stop: Stop) => Math.abs(heightOf(current) + risePx - heightOf(stop));
  const nearest = STOPS.reduce((best, stop) => (away(stop) < away(best) ? stop : best));
  if (nearest === current && Math.abs(risePx) >= FLICK_PX) step(Math.sign(risePx));
  else slideTo(nearest);
}

function drag(start: PointerEvent): void {
  const side = byId("side");
  const isGrip = start.target === byId("handle") || (current === "low" && start.pointerType !== "mouse");
  if (!phone.matches || !isGrip || !start.isPrimary) return;
  const listening = new AbortController();
  const { signal } = listening;
  let risePx = 0;
  const move = (event: PointerEvent) => {
    risePx = start.clientY - event.clientY;
    if (Math.abs(risePx) < LEAST_DRAG_PX && !side.classList.contains("dragged")) return;
    side.classList.add("dragged");
    // The click that ends a drag then goes to the sheet, and not to the button where it began.
    side.setPointerCapture(event.pointerId);
    setHeight(Math.min(heightOf("full"), Math.max(heightOf("low"), heightOf(current) + risePx)));
  };
  const end = () => {
    listening.abort();
    if (!side.classList.contains("dragged")) return;
    side.classList.remove("dragged");
    settle(risePx);
  };
  addEventListener("pointermove", move, { signal });
  addEventListener("pointerup", end, { signal });
  addEventListener("pointercancel", end, { signal });
}

/** Make the sheet slide. `covers` hears how much of the map it hides, in pixels from the bottom. */
export function startSlider(covers: (px: number) => void): void {
  onCover = covers;
  byId("side").addEventListener("pointerdown", drag);
  byId("handle").addEventListener("click", () => (current === "full" ? slideTo("low") : step(1)));
  byId("handle").addEventListener("keydown", (event) => {
    const by = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!by) return;
    event.preventDefault();
    step(by);
  });
  byId("panel").addEventListener("focusin", ({ target }) => {
    if (current === "low" && (target as Element).matches(":focus-visible")) slideTo("half");
  });
  const fit = () => {
    document.body.classList.toggle("phone", phone.matches);
    slideTo(current);
  };
  new ResizeObserver(fit).observe(byId("stage"));
  fit();
}
