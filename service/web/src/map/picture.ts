/** A map for paper, drawn apart from the one on the screen. */
import { Map as MapLibre, type StyleSpecification } from "maplibre-gl";
import { h } from "../dom";
import { unitSystem } from "../format";
import { worldM } from "../geometry";
import { INK } from "../scene";
import { lookOf } from "./network";
import { Painter, type Subject } from "./painter";
import { inOrder, layOut, paintPins } from "./pins";
import type { View } from "./view";

const RATIO = 2;
const LONGEST_BAR_PX = 110;
/** A sheet is printed without its base map rather than not at all. */
const TILES_WITHIN_MS = 5000;
const INSET_PX = 10;
const UNITS = {
  METRIC: [
    { symbol: "km", metres: 1000 },
    { symbol: "m", metres: 1 },
  ],
  US: [
    { symbol: "mi", metres: 1609.344 },
    { symbol: "ft", metres: 0.3048 },
  ],
};

/** Return a scale bar of a round length in the page's units, for a view of the real Earth. */
export function scaleBar(view: View): { text: string; px: number } {
  const metresPerPx = worldM(view.centre[1]) / view.scale;
  const [long, short] = UNITS[unitSystem()];
  const unit = LONGEST_BAR_PX * metresPerPx >= long.metres ? long : short;
  const most = (LONGEST_BAR_PX * metresPerPx) / unit.metres;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = power * ([5, 2].find((step) => step * power <= most) ?? 1);
  return { text: `${length.toLocaleString("en")} ${unit.symbol}`, px: (length * unit.metres) / metresPerPx };
}

async function paintBase(pen: CanvasRenderingContext2D, view: View, style: StyleSpecification): Promise<void> {
  const container = h("div", { style: `position:fixed;left:-200vw;width:${view.width}px;height:${view.height}px` });
  container.inert = true;
  document.body.append(container);
  const camera = new MapLibre({
    container,
    style,
    center: view.centre,
    zoom: view.zoom,
    pixelRatio: RATIO,
    interactive: false,
    attributionControl: false,
    fadeDuration: 0,
    canvasContextAttributes: { preserveDrawingBuffer: true },
  });
  // Tiles that fail are simply missing from the picture.
  camera.on("error", () => {});
  await Promise.race([camera.once("idle"), new Promise((resolve) => setTimeout(resolve, TILES_WITHIN_MS))]);
  pen.drawImage(camera.getCanvas(), 0, 0, pen.canvas.width, pen.canvas.height);
  camera.remove();
  container.remove();
}

function write(pen: CanvasRenderingContext2D, text: string, x: number, y: number, textAlign: CanvasTextAlign): void {
  Object.assign(pen, { font: "12px Inter, sans-serif", textAlign, fillStyle: INK, strokeStyle: "#fff", lineWidth: 4 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function paintScale(pen: CanvasRenderingContext2D, view: View): void {
  const { text, px } = scaleBar(view);
  const y = view.height - INSET_PX;
  write(pen, text, INSET_PX + 5, y - 6, "left");
  write(pen, "N", view.width - 2 * INSET_PX, 4.6 * INSET_PX, "center");
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
  pen.stroke(new Path2D(`M${INSET_PX} ${y - 6}v6h${px}v-6`));
  pen.fill(new Path2D(`M${view.width - 2 * INSET_PX} ${INSET_PX}l7 22-7-5-7 5z`));
}

/** Return a view of a scene as the data URL of an image, with its pins, a scale bar and any base map. */
export async function pictureOf(subject: Subject, view: View, base?: { style: StyleSpecification; credit: string }) {
  const canvas = h("canvas", { width: RATIO * view.width, height: RATIO * view.height });
  const pen = canvas.getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  if (base) await paintBase(pen, view, base.style);
  new Painter(pen, view, RATIO, subject).paint();
  paintPins(pen, layOut(inOrder(subject.scene.pins ?? []), lookOf(subject.drawing).landmarks, view), true);
  if (subject.drawing.placement === "GEOGRAPHIC") paintScale(pen, view);
  if (base) write(pen, base.credit, view.width - INSET_PX, view.height - INSET_PX, "right");
  return canvas.toDataURL();
}
