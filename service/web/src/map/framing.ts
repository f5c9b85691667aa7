/** Chooses the view that shows some points, clear of whatever lies over the map. */
import type { Point } from "../drawing";
import { cornersOf } from "../geometry";
import { phone } from "../slider";
import type { Pane } from "./pane";
import { type Padding, View } from "./view";

const LEAST_MARGIN_PX = 30;
/** The room that the buttons take at the right, and a phone's folded legend at the top, with half a pin. */
const BUTTONS_PX = 68;
/** The map does not shrink what it shows by more than this many zoom levels to keep it out from under the legend. */
const MOST_ZOOM_GIVEN = 0.75;

/** Return the view of a pane that fits the points. `covered` is hidden by the page, as the legend's box is. */
export function framed(pane: Pane, points: Point[], maxZoom: number, covered: Partial<Padding>): View {
  const legend = phone.matches ? undefined : document.querySelector("#legend details")?.getBoundingClientRect();
  const box = pane.element.getBoundingClientRect();
  const { top = 0, right = 0, bottom = 0, left = 0 } = covered;
  const margin = Math.max(LEAST_MARGIN_PX, Math.min(box.width - left - right, box.height - top - bottom) / 12);
  const padding = {
    top: top + Math.max(margin, phone.matches ? BUTTONS_PX : 0),
    right: right + Math.max(margin, BUTTONS_PX),
    bottom: bottom + margin,
    left: left + margin,
  };
  const around = (more: Partial<Padding> = {}) =>
    View.around(points, box.width, box.height, { ...padding, ...more }, maxZoom);
  const plain = around();
  if (!legend?.width) return plain;

  // The legend lies in the lower left corner.
  const legendRight = legend.right - box.left;
  const legendTop = legend.top - box.top;
  const [west, south] = plain.project(cornersOf(points)[0]);
  if (west > legendRight || south < legendTop) return plain;
  const above = around({ bottom: box.height - legendTop + margin / 2 });
  const beside = around({ left: legendRight + margin / 2 });
  const best = beside.zoom > above.zoom ? beside : above;
  return plain.zoom - best.zoom > MOST_ZOOM_GIVEN ? plain : best;
}
