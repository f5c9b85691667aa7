/** Gathers the straight pieces of a group that are in view. A plain scan needs no index, even at a million links. */
import type { Drawing } from "../drawing";
import type { Group } from "../scene";
import type { View } from "./view";

/** Lines are kept this far beyond the edge, so that their ends never show. */
const MARGIN_PX = 16;

export class Pieces {
  private ends = new Float32Array(4096);
  private filled = 0;
  private right = 0;
  private bottom = 0;

  /** Return x and y on the screen of each piece's start and end, in turn. The next call overwrites them. */
  ofLines(drawing: Drawing, { lines = [], links = [], edges = [] }: Group, view: View): Float32Array {
    this.begin(view);
    const { left, top, scale } = view;
    const { points, vertices, first } = drawing.links;
    for (let at = 0; at < links.length; at++) {
      const last = first[links[at] + 1] - 1;
      for (let vertex = first[links[at]]; vertex < last; vertex++)
        this.between(points, vertices[vertex], vertices[vertex + 1], left, top, scale);
    }
    const centres = edges.length ? drawing.places.segment : points;
    for (let at = 0; at < edges.length; at += 2) this.between(centres, edges[at], edges[at + 1], left, top, scale);
    for (const line of lines) {
      const onScreen = line.map((point) => view.project(point));
      for (let at = 1; at < onScreen.length; at++) this.add(...onScreen[at - 1], ...onScreen[at]);
    }
    return this.ends.subarray(0, this.filled);
  }

  /** Return a group's dots in the same form, as pieces without length. */
  ofDots(drawing: Drawing, { points = [], dots }: Group, view: View): Float32Array {
    this.begin(view);
    if (dots) {
      const places = drawing.places[dots.space];
      const { rows } = dots;
      for (let at = 0; at < rows.length; at++)
        this.between(places, rows[at], rows[at], view.left, view.top, view.scale);
    }
    for (const point of points) {
      const [x, y] = view.project(point);
      this.add(x, y, x, y);
    }
    return this.ends.subarray(0, this.filled);
  }

  private begin(view: View): void {
    this.filled = 0;
    this.right = view.width + MARGIN_PX;
    this.bottom = view.height + MARGIN_PX;
  }

  private between(points: Float64Array, start: number, end: number, left: number, top: number, scale: number): void {
    this.add(
      (points[2 * start] - left) * scale,
      (points[2 * start + 1] - top) * scale,
      (points[2 * end] - left) * scale,
      (points[2 * end + 1] - top) * scale,
    );
  }

  private add(x0: number, y0: number, x1: number, y1: number): void {
    const { right, bottom } = this;
    if ((x0 < -MARGIN_PX && x1 < -MARGIN_PX) || (x0 > right && x1 > right)) return;
    if ((y0 < -MARGIN_PX && y1 < -MARGIN_PX) || (y0 > bottom && y1 > bottom)) return;
    const dx = x1 - x0;
    const dy = y1 - y0;
    let from = 0;
    let to = 1;
    // Close up, a link can be millions of pixels long, so it is cut to the view (Liang and Barsky 1984).
    if (Math.abs(dx) + Math.abs(dy) > right + bottom) {
      for (const [start, step, most] of [
        [x0, dx, right],
        [y0, dy, bottom],
      ]) {
        if (!step) continue;
        from = Math.max(from, ((step > 0 ? -MARGIN_PX : most) - start) / step);
        to = Math.min(to, ((step > 0 ? most : -MARGIN_PX) - start) / step);
      }
      if (from >= to) return;
    }
    if (this.filled === this.ends.length) {
      const larger = new Float32Array(4 * this.ends.length);
      larger.set(this.ends);
      this.ends = larger;
    }
    const { ends, filled } = this;
    ends[filled] = x0 + from * dx;
    ends[filled + 1] = y0 + from * dy;
    ends[filled + 2] = x0 + to * dx;
    ends[filled + 3] = y0 + to * dy;
    this.filled = filled + 4;
  }
}
