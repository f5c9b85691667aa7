/** Lets the user draw an area, corner by corner, with the pointer or the keyboard. */
import { button, h } from "../dom";
import type { Point } from "../drawing";
import { counted } from "../format";
import { COLOURS, type Group } from "../scene";
import type { View } from "./view";

const LEAST_CORNERS = 3;
/** A click this near to the first or the last corner closes the area. */
const CLOSING_PX = 10;

function turn([ax, ay]: Point, [bx, by]: Point, [cx, cy]: Point): number {
  return Math.sign((bx - ax) * (cy - ay) - (by - ay) * (cx - ax));
}

function crossesItself(ring: Point[]): boolean {
  const sides = ring.slice(1).map((end, at) => [ring[at], end]);
  return sides.some(([a, b]) =>
    sides.some(([c, d]) => turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0),
  );
}

export class Sketch {
  /** The closed ring, or nothing if the user gives up. */
  readonly outcome: Promise<Point[] | undefined>;
  readonly element: HTMLElement;
  private readonly corners: Point[] = [];
  private readonly hint = h("p", { role: "status" });
  private readonly undo = button("Undo", () => this.drop());
  private readonly done = button("Finish", () => this.finish(), { class: "primary" });
  private readonly listening = new AbortController();
  private resolve: (ring?: Point[]) => void = () => {};

  constructor(private readonly onChange: () => void) {
    this.outcome = new Promise((resolve) => {
      this.resolve = resolve;
    });
    const cancel = button("Cancel", () => this.end());
    const bar = { class: "map-sketch", role: "group", "aria-label": "Drawing an area" };
    this.element = h("div", bar, this.hint, h("div", { class: "map-sketch-buttons" }, this.undo, cancel, this.done));
    const onKey = ({ key, target }: KeyboardEvent) => {
      if (key === "Escape") this.end();
      if (key === "Backspace" && target instanceof HTMLCanvasElement) this.drop();
    };
    addEventListener("keydown", onKey, { signal: this.listening.signal });
    this.update();
  }

  private get ring(): Point[] {
    return [...this.corners, ...this.corners.slice(0, 1)];
  }

  /** Add a corner, or close the area if the point is that of its first or its last corner. */
  add(point: Point, view: View): void {
    const [x, y] = view.project(point);
    const isNear = (corner?: Point) => {
      const at = corner && view.project(corner);
      return at && Math.hypot(at[0] - x, at[1] - y) <= CLOSING_PX;
    };
    if (isNear(this.corners[0]) || isNear(this.corners.at(-1))) this.finish();
    else {
      this.corners.push(point);
      this.update();
    }
  }

  private drop(): void {
    this.corners.pop();
    this.update();
  }

  private finish(): void {
    if (!this.done.disabled) this.end(this.ring);
  }

  /** Stop drawing, with this outcome. */
  end(ring?: Point[]): void {
    this.listening.abort();
    this.element.remove();
    this.resolve(ring);
  }

  private update(): void {
    const count = this.corners.length;
    const isTangled = crossesItself(this.ring);
    this.undo.disabled = count === 0;
    this.done.disabled = count < LEAST_CORNERS || isTangled;
    if (isTangled) this.hint.textContent = "The outline crosses itself. Undo a corner, or add another.";
    else if (count) this.hint.textContent = `${counted(count, "corner")} so far.`;
    else this.hint.textContent = "Click each corner of the area, or move the map and press Enter.";
    this.onChange();
  }

  /** Return the area as far as it is drawn. */
  groups(): Group[] {
    const colour = COLOURS.neighbours;
    return [
      { colour, size: 2, isDashed: true, areas: [[this.ring]] },
      { colour, size: 5, symbol: "square", points: this.corners },
    ];
  }
}
