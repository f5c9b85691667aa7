/** The map, as the panels see it: one pane, or two side by side, with their controls. */
import { Waypoints } from "lucide";
import type { StyleSpecification } from "maplibre-gl";
import { h, icon } from "./dom";
import type { Drawing, Point } from "./drawing";
import { distance } from "./format";
import { worldM } from "./geometry";
import { BaseMap } from "./map/base-map";
import { BLANK_STYLE } from "./map/base-style";
import { Controls } from "./map/controls";
import { framed } from "./map/framing";
import { Locator } from "./map/locator";
import { subjectOf } from "./map/painter";
import { Pane } from "./map/pane";
import { listenForPicks } from "./map/picking";
import { pictureOf } from "./map/picture";
import { Sketch } from "./map/sketch";
import { CLOSEST_ZOOM, type Padding, View } from "./map/view";
import type { Scene } from "./scene";

/** When the map moves to something small, it stops where the average link is this long on the screen. */
const CLOSE_LINK_PX = 160;
const PICTURE_PX = { width: 720, height: 440 };
const PICTURE_PADDING = { top: 50, right: 60, bottom: 50, left: 60 };
/** A user who is further than this from what the map shows is told so. */
const FAR_M = 5000;

export class NetworkMap {
  private readonly main: Pane;
  private second?: Pane;
  private readonly controls: Controls;
  private readonly empty = h(
    "div",
    { class: "map-empty", hidden: true },
    icon(Waypoints),
    "Your network will be drawn here.",
  );
  private readonly base = new BaseMap();
  private baseStyle?: StyleSpecification;
  private readonly locator: Locator;
  private drawn?: Sketch;
  private drawing?: Drawing;
  private scene?: Scene;
  private covered: Partial<Padding> = {};
  private focusKey?: string;
  private isUnfitted = false;
  private isAligning = false;
  /** What the map was last fitted to, until the user moves it. It is fitted again when its room changes. */
  private fitted?: { points: Point[]; maxZoom: number };

  constructor(private readonly container: HTMLElement) {
    this.main = this.addPane();
    this.controls = new Controls({
      zoom: (by) => {
        this.fitted = undefined;
        this.main.camera.zoomTo(this.main.camera.getZoom() + by, { duration: 200 });
      },
      showAll: () => this.fit(this.drawing?.corners ?? []),
      toggleBaseMap: () => this.toggleBaseMap(),
      locate: () => this.locate(),
    });
    container.append(this.controls.element, this.empty);
    this.locator = new Locator(this.main, {
      found: (point) => this.showPosition(point),
      say: (text) => this.controls.say(text),
      changed: () => this.controls.locate.setAttribute("aria-pressed", String(this.locator.isOn)),
    });
    this.main.overlay = () => [...this.locator.groups(), ...(this.drawn?.groups() ?? [])];
    this.main.camera.on("resize", () => this.refit());
    this.base.ready.then(() => this.showBaseMap());
  }

  private get panes(): Pane[] {
    return this.second ? [this.main, this.second] : [this.main];
  }

  private addPane(): Pane {
    const pane = new Pane(this.container, () => this.notePainting());
    pane.camera.on("move", (event) => {
      if (event.originalEvent) this.fitted = undefined;
      this.align(pane);
    });
    pane.camera.on("error", () => {
      if (this.baseStyle)
        this.controls.say(
          `Part of the base map did not load from ${this.base.host ?? "this server"}. The network is whole.`,
        );
    });
    listenForPicks(pane, {
      sketch: () => this.drawn,
      hover: (content, pointer) => this.controls.showHover(content, pointer),
    });
    return pane;
  }

  /** Make the other pane show what this one does. */
  private align(leader: Pane): void {
    if (this.isAligning) return;
    this.isAligning = true;
    const view = { center: leader.camera.getCenter(), zoom: leader.camera.getZoom() };
    for (const pane of this.panes) if (pane !== leader) pane.camera.jumpTo(view);
    this.isAligning = false;
  }

  /** `data-drawn` tells tests and benchmarks that the network is on the screen, and `data-view` which part of it. */
  private notePainting(): void {
    const { dataset } = this.container;
    const { view } = this.main;
    this.controls.showScale(this.drawing?.placement === "GEOGRAPHIC" ? view : undefined);
    if (this.scene && this.panes.every((pane) => pane.isCurrent)) {
      dataset.view = [...view.centre, view.zoom].join(" ");
      dataset.drawn = String(this.drawing?.revision ?? "");
    } else delete dataset.drawn;
  }

  /** Take another network, or another revision of this one where it is. The next scene is drawn on it. */
  async draw(drawing: Drawing | undefined, keepsView: boolean): Promise<void> {
    this.drawing = drawing;
    this.scene = undefined;
    this.controls.element.hidden = !drawing;
    this.empty.hidden = Boolean(drawing);
    this.drawn?.end();
    if (drawing?.placement !== "GEOGRAPHIC") this.locator.stop();
    if (!keepsView) {
      this.focusKey = undefined;
      this.isUnfitted = true;
      this.main.show(undefined);
    }
    this.notePainting();
  }

  /** Draw a panel's scene over the network. */
  async show(scene: Scene): Promise<void> {
    const { drawing } = this;
    const { beside, focus } = scene;
    this.scene = scene;
    delete this.container.dataset.drawn;
    const subject = drawing && (await subjectOf(drawing, scene));
    const other = drawing && beside && (await subjectOf(beside.drawing ?? drawing, beside.scene));
    if (this.scene !== scene) return;
    this.drawn?.end();
    this.split(other && beside?.labels);
    if (focus && focus.key !== this.focusKey && focus.points.length) this.fit(focus.points, this.closeZoom());
    else if (this.isUnfitted) this.fit(drawing?.corners ?? []);
    this.isUnfitted = false;
    this.focusKey = focus?.key;
    this.main.show(subject);
    this.second?.show(other);
    this.showBaseMap();
  }

  /** Show two panes with these labels, or one. */
  private split(labels?: [string, string]): void {
    if (Boolean(labels) !== Boolean(this.second)) {
      this.second?.remove();
      this.second = labels && this.addPane();
      if (this.second && this.baseStyle) this.second.camera.setStyle(this.baseStyle);
      this.second?.camera.jumpTo({ center: this.main.camera.getCenter(), zoom: this.main.camera.getZoom() });
      this.second?.camera.getCanvas().setAttribute("aria-label", "Second map, which moves with the first.");
      this.container.append(this.controls.element);
      this.main.camera.resize();
    }
    for (const [at, { element }] of this.panes.entries()) {
      element.querySelector(".pane-label")?.remove();
      if (labels) element.append(h("div", { class: "pane-label" }, labels[at]));
    }
  }

  private closeZoom(): number {
    return View.zoomFor(this.drawing?.links.meanSpan ?? 0, CLOSE_LINK_PX);
  }

  /** Move the map so that it shows these points. */
  fit(points: Point[], maxZoom = points.length > 1 ? CLOSEST_ZOOM : this.closeZoom()): void {
    if (!points.length) return;
    this.fitted = { points, maxZoom };
    this.refit();
  }

  private refit(): void {
    if (!this.fitted || !this.main.element.clientWidth) return;
    const view = framed(this.main, this.fitted.points, this.fitted.maxZoom, this.covered);
    this.main.camera.jumpTo({ center: view.centre, zoom: view.zoom });
  }

  /** Say how many pixels at the map's edges the page hides, so that what is fitted stays in sight. */
  pad(covered: Partial<Padding>): void {
    if (JSON.stringify(covered) === JSON.stringify(this.covered)) return;
    this.covered = covered;
    this.refit();
  }

  /** Let the user draw an area. Return its closed ring, or nothing if they give up or another scene is shown. */
  async sketch(): Promise<Point[] | undefined> {
    this.drawn?.end();
    const sketch = new Sketch(() => this.main.repaint());
    const { camera, element } = this.main;
    this.drawn = sketch;
    this.controls.element.append(sketch.element);
    element.classList.add("sketching");
    camera.doubleClickZoom.disable();
    camera.getCanvas().focus();
    const ring = await sketch.outcome;
    if (this.drawn !== sketch) return ring;
    this.drawn = undefined;
    element.classList.remove("sketching");
    // The double click that ends a sketch must not zoom as well.
    setTimeout(() => camera.doubleClickZoom.enable());
    this.main.repaint();
    return ring;
  }

  /** Return the scene as an image for paper: fitted to some points, or else as the screen shows it. */
  async picture(points: Point[] = [], { width, height } = PICTURE_PX): Promise<string> {
    const { subject, view } = this.main;
    if (!subject) throw new Error("The map is not drawn yet. Try again in a moment.");
    const fitted = points.length ? View.around(points, width, height, PICTURE_PADDING, this.closeZoom() + 1) : view;
    return pictureOf(subject, fitted, this.baseStyle && { style: this.baseStyle, credit: this.base.credit });
  }

  private toggleBaseMap(): void {
    this.base.choose(!this.base.isChosen);
    this.controls.say(this.base.isChosen && this.base.host ? this.base.warning : "");
    this.showBaseMap();
  }

  /** Bring the base map and its button in line with the user's choice and with the network. */
  private async showBaseMap(): Promise<void> {
    const { base, controls } = this;
    // Until a scene has moved the camera to the network, tiles would be asked for some other place.
    const isWanted = () => base.isChosen && this.drawing?.placement === "GEOGRAPHIC" && !this.isUnfitted;
    const isOnEarth = this.drawing?.placement === "GEOGRAPHIC";
    controls.baseMap.hidden = !base.offer || !isOnEarth;
    controls.locate.hidden = !isOnEarth;
    controls.baseMap.setAttribute("aria-pressed", String(isWanted()));
    controls.baseMapTip.textContent = base.warning;
    if (isWanted() === Boolean(this.baseStyle)) return;
    let style: StyleSpecification | undefined;
    try {
      style = isWanted() ? await base.style() : undefined;
    } catch (error) {
      controls.say(`The base map's file cannot be read. ${(error as Error).message}`);
      return;
    }
    if (isWanted() !== Boolean(style)) return;
    this.baseStyle = style;
    for (const { camera } of this.panes) camera.setStyle(style ?? BLANK_STYLE, { diff: false });
    controls.showCredit(style && base.creditElement());
    if (style && this.drawing && !base.covers(this.drawing))
      controls.say("The base map's file does not reach this network. Ask your administrator for one that does.");
  }

  private locate(): void {
    const { point } = this.locator;
    const { view } = this.main;
    const isInSight = (at: Point) => view.holds(...at) && at[1] < view.height - (this.covered.bottom ?? 0);
    if (point && !isInSight(view.project(point))) this.showPosition(point);
    else if (this.locator.isOn) this.locator.stop();
    else this.locator.start();
  }

  /** Show the user together with the job, if there is one, so that they see which way to go. */
  private showPosition(point: Point): void {
    const pins = (this.scene?.pins ?? []).filter(({ look }) => look === "close" || look === "work");
    const link = this.drawing?.nearest("link", point);
    const awayM = (link?.away ?? 0) * worldM(point[1]);
    const job = pins.map((pin) => pin.point);
    if (this.drawing && link && awayM > FAR_M) {
      this.controls.say(`You are about ${distance(awayM)} from the network.`);
      if (!job.length) job.push(this.drawing.middle(link));
    }
    this.fit([point, ...job], this.closeZoom());
  }
}
