/**
 * One map. MapLibre moves the camera and draws the base map, and the network is painted on a canvas above it.
 *
 * While the map moves, a picture that is slow to paint is shifted and stretched, and painted anew at the next pause.
 */
import { Map as MapLibre, Marker, setWorkerUrl } from "maplibre-gl";
import { h } from "../dom";
import type { Asset, Point } from "../drawing";
import type { Group, Pin } from "../scene";
import { BLANK_STYLE } from "./base-style";
import { DETAIL_FROM_PX, type Landmark, lookOf } from "./network";
import { Painter, type Subject } from "./painter";
import { inOrder, layOut, markerElement, type Placed, paintPins } from "./pins";
import { CLOSEST_ZOOM, View } from "./view";

/** A painting that takes less than this is made for every frame of a movement. */
const QUICK_MS = 12;
const PAUSE_MS = 150;
const FINEST_RATIO = 2;
/** A link counts as this much further from a click than it is, so that a point on it can be picked. */
const LINK_HANDICAP_PX = 5;
const KEYS = "Map. Arrow keys move it, plus and minus zoom, and Enter picks what is at its centre.";

export class Pane {
  readonly element = h("div", { class: "pane" });
  readonly camera: MapLibre;
  subject?: Subject;
  /** What is drawn above the scene: a sketch, or the circle around the user's position. */
  overlay: () => Group[] = () => [];
  private readonly canvas = h("canvas", { class: "network", "aria-hidden": true });
  private readonly markers = new Map<Pin | Landmark, Marker>();
  private pins: Pin[] = [];
  private painted?: View;
  private paintMs = 0;
  private frame?: number;
  private pause?: number;

  /** `onPainting` hears when the canvas falls behind the camera or the scene, and when it has caught up. */
  constructor(
    parent: HTMLElement,
    private readonly onPainting: () => void,
  ) {
    parent.append(this.element);
    setWorkerUrl(new URL("worker.js", import.meta.url).href);
    this.camera = new MapLibre({
      container: this.element,
      style: BLANK_STYLE,
      attributionControl: false,
      boxZoom: false,
      dragRotate: false,
      touchPitch: false,
      maxPitch: 0,
      maxZoom: CLOSEST_ZOOM,
      fadeDuration: 0,
      renderWorldCopies: false,
    });
    this.camera.touchZoomRotate.disableRotation();
    this.camera.keyboard.disableRotation();
    this.camera.getCanvas().setAttribute("aria-label", KEYS);
    this.camera.getCanvas().after(this.canvas);
    this.camera.on("movestart", () => this.onPainting());
    this.camera.on("move", () => this.follow());
    this.camera.on("moveend", () => this.repaint());
  }

  get view(): View {
    const { clientWidth, clientHeight } = this.element;
    return new View(this.camera.getCenter().toArray(), this.camera.getZoom(), clientWidth, clientHeight);
  }

  /** Whether the screen shows the present scene as the camera now sees it. */
  get isCurrent(): boolean {
    return this.frame === undefined && this.pause === undefined && !this.camera.isMoving();
  }

  /** Show another scene, or nothing. */
  show(subject?: Subject): void {
    this.subject = subject;
    this.pins = inOrder(subject?.scene.pins ?? []);
    // The pins are there at once, so that the page can give one the focus.
    this.place(this.layOut(this.view));
    this.repaint();
  }

  /** Paint again, in time for the next frame. */
  repaint(): void {
    clearTimeout(this.pause);
    this.pause = undefined;
    if (this.frame !== undefined) cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      this.paint();
      // Only when the frame after begins has the browser put this one on the screen.
      this.frame = requestAnimationFrame(() => {
        this.frame = undefined;
        this.onPainting();
      });
    });
    this.onPainting();
  }

  private follow(): void {
    const { view, painted } = this;
    if (painted && this.paintMs < QUICK_MS && this.camera.isMoving() && this.frame === undefined) this.paint();
    else if (painted) {
      const x = (painted.left - view.left) * view.scale;
      const y = (painted.top - view.top) * view.scale;
      this.canvas.style.transform = `translate(${x}px, ${y}px) scale(${view.scale / painted.scale})`;
    }
    clearTimeout(this.pause);
    this.pause = setTimeout(() => this.repaint(), PAUSE_MS);
    this.onPainting();
  }

  private layOut(view: View): Placed[] {
    return this.subject ? layOut(this.pins, lookOf(this.subject.drawing).landmarks, view) : [];
  }

  private paint(): void {
    const started = performance.now();
    const { canvas, view, subject } = this;
    const ratio = Math.min(devicePixelRatio, FINEST_RATIO);
    // Setting a canvas's size also clears it.
    canvas.width = Math.round(view.width * ratio);
    canvas.height = Math.round(view.height * ratio);
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px`, transform: "" });
    this.painted = view;
    const placed = this.layOut(view);
    this.place(placed);
    if (!subject || !canvas.width || !canvas.height) return;
    const pen = canvas.getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
    new Painter(pen, view, ratio, subject).paint(this.overlay());
    paintPins(pen, placed, false);
    // A canvas puts its work off until it is read, and that time counts too.
    pen.getImageData(0, 0, 1, 1);
    this.paintMs = performance.now() - started;
  }

  private place(placed: Placed[]): void {
    const wanted = placed.filter(({ isSmall }) => !isSmall);
    const sources = new Set(wanted.map(({ source }) => source));
    for (const [source, marker] of this.markers) {
      if (sources.has(source)) continue;
      marker.remove();
      this.markers.delete(source);
    }
    for (const { source, offset, label = "" } of wanted) {
      const marker = this.markers.get(source) ?? this.mark(source);
      marker.setOffset(offset);
      const name = marker.getElement().lastElementChild as HTMLElement;
      if (name.textContent !== label) name.textContent = label;
    }
  }

  private mark(source: Pin | Landmark): Marker {
    const element = markerElement(source);
    element.addEventListener("focus", () => {
      if (!this.view.holds(...this.view.project(source.point))) this.camera.jumpTo({ center: source.point });
    });
    const marker = new Marker({ element, subpixelPositioning: true }).setLngLat(source.point).addTo(this.camera);
    this.markers.set(source, marker);
    return marker;
  }

  /** Return the scene's pickable asset that is nearest to a point. Of those within reach, a point wins over a line. */
  assetAt(point: Point, reachPx: number): Asset | undefined {
    if (!this.subject) return undefined;
    const { drawing, scene } = this.subject;
    const { scale } = this.view;
    const showsDetail = drawing.links.meanSpan * scale >= DETAIL_FROM_PX;
    const fromAfar = lookOf(drawing).kinds.filter(({ isDetail }) => !isDetail);
    let best: Asset | undefined;
    let bestPx = Number.POSITIVE_INFINITY;
    for (const space of scene.pickable ?? []) {
      const isHidden = !showsDetail && space !== "link" && space !== "segment";
      const seen = isHidden ? fromAfar.flatMap((kind) => (kind.space === space ? [...kind.rows] : [])) : undefined;
      const { row, away } = drawing.nearest(space, point, seen);
      const countedPx = away * scale + (space === "link" ? LINK_HANDICAP_PX : 0);
      if (away * scale > reachPx || countedPx >= bestPx) continue;
      best = { space, row };
      bestPx = countedPx;
    }
    return best;
  }

  /** Take the map off the page. */
  remove(): void {
    clearTimeout(this.pause);
    if (this.frame !== undefined) cancelAnimationFrame(this.frame);
    this.camera.remove();
    this.element.remove();
  }
}
