/** The map. All lines of one look are one feature, which keeps a network of 100,000 links quick. */
import {
  AttributionControl,
  type GeoJSONSource,
  LngLatBounds,
  Map as MapLibre,
  Marker,
  NavigationControl,
  ScaleControl,
  setWorkerUrl,
} from "maplibre-gl";
import type { Session } from "./api";
import { h } from "./dom";
import type { Asset, Drawing, Point } from "./drawing";
import { COLOURS, type Group, INK, type Pin, type Scene } from "./scene";

const MOST_MARKERS = 150;
const MOST_NAMED_PLACES = 40;
const SHAPES_PER_FEATURE = 500;
const REACH_PX = 14;
/** A link counts as this much further from a click than it is, so that a point on it can be picked. */
const LINK_HANDICAP_PX = 5;
/** The width of the whole world at zoom 0. */
const WORLD_PX = 512;
const SPOTS_TRIED = 60;
const GOLDEN_ANGLE = 2.4;
/** Valves show once the average pipe is this long on the screen. */
const VALVES_FROM_PX = 28;

/** Neighbouring shapes share a feature, so that a tile need not clip the whole network. */
function features<Shape>(shapes: Shape[], type: string, properties: object): GeoJSON.Feature[] {
  const found = [];
  for (let at = 0; at < shapes.length; at += SHAPES_PER_FEATURE) {
    const geometry = { type, coordinates: shapes.slice(at, at + SHAPES_PER_FEATURE) } as GeoJSON.Geometry;
    found.push({ type: "Feature" as const, properties, geometry });
  }
  return found;
}

function collection(groups: Group[]): GeoJSON.FeatureCollection {
  const all = groups.flatMap(({ colour, size, isDashed = false, lines = [], points = [] }, order) => [
    ...features(lines, "MultiLineString", { colour, size, isDashed, order }),
    ...features(points, "MultiPoint", { colour, size, order }),
  ]);
  return { type: "FeatureCollection", features: all };
}

/** Return offsets that wind outward like the seeds of a sunflower, spaced for pins of this width. */
function spiral(width: number): Point[] {
  return Array.from({ length: SPOTS_TRIED }, (_, at): Point => {
    const radius = 0.45 * width * Math.sqrt(at);
    return [radius * Math.cos(GOLDEN_ANGLE * at), radius * Math.sin(GOLDEN_ANGLE * at)];
  });
}

export class NetworkMap {
  private readonly map: MapLibre;
  private readonly ready: Promise<unknown>;
  private readonly scale = new ScaleControl();
  private readonly markers = { network: [] as Marker[], scene: [] as Marker[] };
  private drawing?: Drawing;
  private scene: Scene = {};
  private focusKey?: string;
  private isUnfitted = false;
  private valveZoom = 0;

  constructor(
    private readonly container: HTMLElement,
    session: Session,
  ) {
    setWorkerUrl(new URL("worker.js", import.meta.url).href);
    const style = {
      version: 8 as const,
      sources: {},
      layers: [{ id: "paper", type: "background" as const, paint: { "background-color": "#f7f8fa" } }],
    };
    this.map = new MapLibre({
      container,
      style,
      attributionControl: false,
      dragRotate: false,
      touchPitch: false,
      maxZoom: 22,
      fadeDuration: 0,
      renderWorldCopies: false,
    });
    this.map.touchZoomRotate.disableRotation();
    this.map.keyboard.disableRotation();
    this.map.addControl(new NavigationControl({ showCompass: false }));
    this.ready = this.map.once("load").then(() => this.addLayers(session));
    this.map.on("click", (event) => {
      if (event.originalEvent.target === this.map.getCanvas())
        this.pick(event.lngLat.toArray(), event.originalEvent.shiftKey, REACH_PX);
    });
    this.map.boxZoom.disable();
    const canvas = this.map.getCanvas();
    canvas.setAttribute(
      "aria-label",
      "Map. Arrow keys move it, plus and minus zoom, and Enter picks what is at its centre.",
    );
    canvas.addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.pick(this.map.getCenter().toArray(), event.shiftKey, 6 * REACH_PX);
    });
    this.map.on("zoomend", () => this.spreadPins());
    this.map.on("idle", () => container.setAttribute("data-drawn", String(this.drawing?.revision ?? "")));
  }

  private addLayers({ baseMap, baseMapCredit }: Session): void {
    if (baseMap) {
      this.map.addSource("tiles", { type: "raster", tiles: [baseMap], tileSize: 256, maxzoom: 19 });
      this.map.addLayer({
        id: "tiles",
        type: "raster",
        source: "tiles",
        layout: { visibility: "none" },
        paint: { "raster-opacity": 0.6, "raster-saturation": -0.7 },
      });
      // MapLibre reads a credit as markup.
      if (baseMapCredit)
        this.map.addControl(new AttributionControl({ customAttribution: h("span", {}, baseMapCredit).outerHTML }));
    }
    for (const source of ["network", "valves", "scene"]) {
      this.map.addSource(source, { type: "geojson", data: collection([]), maxzoom: 20, tolerance: 0.2, buffer: 32 });
      const paint = {
        "line-color": ["get", "colour"] as ["get", string],
        "line-width": ["get", "size"] as ["get", string],
      };
      this.map.addLayer({
        id: `${source}-dashes`,
        source,
        type: "line",
        filter: ["==", ["get", "isDashed"], true],
        paint: { ...paint, "line-dasharray": [1.6, 0.7] },
      });
      const layout = {
        "line-cap": "round" as const,
        "line-join": "round" as const,
        "line-sort-key": ["get", "order"] as ["get", string],
      };
      this.map.addLayer({
        id: `${source}-lines`,
        source,
        type: "line",
        filter: ["==", ["get", "isDashed"], false],
        layout,
        paint,
      });
      this.map.addLayer({
        id: `${source}-dots`,
        source,
        type: "circle",
        filter: ["!", ["has", "isDashed"]],
        layout: { "circle-sort-key": ["get", "order"] },
        paint: {
          "circle-color": ["get", "colour"],
          "circle-radius": ["get", "size"],
          "circle-stroke-width": 0.8,
          "circle-stroke-color": source === "valves" ? INK : "#fff",
        },
      });
    }
  }

  private setData(source: string, groups: Group[]): void {
    this.container.removeAttribute("data-drawn");
    this.map.getSource<GeoJSONSource>(source)?.setData(collection(groups));
  }

  private place(kind: keyof NetworkMap["markers"], elements: [Point, HTMLElement][]): void {
    for (const marker of this.markers[kind]) marker.remove();
    this.markers[kind] = elements.map(([point, element]) => new Marker({ element }).setLngLat(point).addTo(this.map));
  }

  /** Shows another network, or another revision of this one where it is. */
  async draw(drawing: Drawing | undefined, keepsView: boolean): Promise<void> {
    await this.ready;
    this.drawing = drawing;
    const { linkKinds = "", nodeKinds = "", markKinds = "" } = drawing?.data ?? {};
    const { lines = [], nodes = [], marks = [] } = drawing ?? {};
    const rowsOf = (kinds: string, wanted: string) =>
      [...kinds].flatMap((kind, row) => (wanted.includes(kind) ? [row] : []));
    const landmarks = [
      ...rowsOf(nodeKinds, "rt").map((row) => ({
        point: nodes[row],
        look: nodeKinds[row] === "r" ? "reservoir" : "tank",
        id: drawing?.ids.node[row],
      })),
      ...rowsOf(markKinds, "t").map((row) => ({ point: marks[row], look: "place", id: drawing?.ids.mark[row] })),
    ];
    const areFew = landmarks.length <= MOST_MARKERS;
    this.setData("network", [
      { colour: "#ccd3da", size: 1, isDashed: true, lines: rowsOf(linkKinds, "c").map((row) => lines[row]) },
      {
        colour: COLOURS.faint,
        size: lines.length > 20_000 ? 1 : 1.6,
        lines: rowsOf(linkKinds, "pv").map((row) => lines[row]),
      },
      { colour: INK, size: 3, lines: rowsOf(linkKinds, "u").map((row) => lines[row]) },
      { colour: INK, size: 3, points: areFew ? [] : landmarks.map(({ point }) => point) },
    ]);
    const looks = { o: "#fff", c: INK, b: "#e69f00" };
    this.setData(
      "valves",
      Object.entries(looks).map(([kind, colour]) => ({
        colour,
        size: kind === "o" ? 2.6 : 4,
        points: rowsOf(markKinds, kind).map((row) => marks[row]),
      })),
    );
    const isNamed = landmarks.length <= MOST_NAMED_PLACES;
    this.place(
      "network",
      (areFew ? landmarks : []).map(({ point, look, id }) => [
        point,
        h("div", { class: `landmark ${look}`, "aria-hidden": true }, isNamed && h("span", {}, id)),
      ]),
    );
    const span = lines.reduce(
      (sum, line) => sum + Math.hypot(line[0][0] - line[line.length - 1][0], line[0][1] - line[line.length - 1][1]),
      0,
    );
    this.valveZoom = Math.min(
      22,
      Math.max(0, Math.log2((VALVES_FROM_PX * 360 * lines.length) / (WORLD_PX * span)) || 0),
    );
    this.map.setLayerZoomRange("valves-dots", this.valveZoom, 24);
    const isReal = drawing?.placement === "GEOGRAPHIC";
    if (this.map.getLayer("tiles")) this.map.setLayoutProperty("tiles", "visibility", isReal ? "visible" : "none");
    if (this.map.hasControl(this.scale) !== isReal) {
      if (isReal) this.map.addControl(this.scale, "bottom-right");
      else this.map.removeControl(this.scale);
    }
    if (!keepsView) {
      this.focusKey = undefined;
      this.isUnfitted = true;
    }
  }

  /** Draw a panel's scene over the network. */
  async show(scene: Scene): Promise<void> {
    await this.ready;
    this.scene = scene;
    this.setData("scene", scene.groups ?? []);
    for (const layer of ["network-lines", "network-dashes", "valves-dots"])
      this.map.setLayoutProperty(layer, "visibility", scene.hidesNetwork ? "none" : "visible");
    const pin = ({ text, title, look, click }: Pin) =>
      h(
        click ? "button" : "div",
        { class: `pin ${look}`, title, "aria-label": title, "data-key": title, onclick: click },
        text,
      );
    this.place(
      "scene",
      (scene.pins ?? []).slice(0, MOST_MARKERS).map((one) => [one.point, pin(one)]),
    );
    if (this.map.getLayer("image")) this.map.removeLayer("image").removeSource("image");
    if (scene.image) {
      const [west, south, east, north] = scene.image.bounds;
      this.map.addSource("image", {
        type: "image",
        url: scene.image.dataUrl,
        coordinates: [
          [west, north],
          [east, north],
          [east, south],
          [west, south],
        ],
      });
      this.map.addLayer(
        {
          id: "image",
          type: "raster",
          source: "image",
          paint: { "raster-opacity": 0.55, "raster-resampling": "nearest", "raster-fade-duration": 0 },
        },
        "network-dashes",
      );
    }
    if (scene.focus && scene.focus.key !== this.focusKey) this.fit(scene.focus.points, this.valveZoom + 2.5);
    else if (this.isUnfitted) this.fit(this.drawing?.nodes ?? []);
    this.isUnfitted = false;
    this.focusKey = scene.focus?.key;
    this.spreadPins();
  }

  /** Valves stand close together at a junction, and none may hide another. Each takes the nearest free spot. */
  private spreadPins(): void {
    const taken: Point[] = [];
    for (const marker of this.markers.scene) {
      const { x, y } = this.map.project(marker.getLngLat());
      const width = marker.getElement().offsetWidth;
      const isFree = ([dx, dy]: Point) => taken.every(([a, b]) => Math.hypot(x + dx - a, y + dy - b) >= width);
      const [dx, dy] = spiral(width).find(isFree) ?? [0, 0];
      taken.push([x + dx, y + dy]);
      marker.setOffset([dx, dy]);
    }
  }

  /** Move the map so that it shows these points. */
  fit(points: Point[], maxZoom = 22): void {
    this.container.removeAttribute("data-drawn");
    this.map.resize();
    const padding = Math.min(this.container.clientWidth, this.container.clientHeight) / 12;
    const bounds = points.reduce((box, point) => box.extend(point), new LngLatBounds());
    if (points.length) this.map.fitBounds(bounds, { padding, maxZoom: Math.min(maxZoom, 22), animate: false });
  }

  /** A point within reach wins over a line; of the rest, the nearest. */
  private pick(point: Point, isAdding: boolean, reachPx: number): void {
    if (!this.drawing) return;
    const degreesPerPx = 360 / (WORLD_PX * 2 ** this.map.getZoom());
    const showsPoints = this.map.getZoom() >= this.valveZoom;
    let best: Asset | undefined;
    let bestPx = Number.POSITIVE_INFINITY;
    for (const space of this.scene.pickable ?? []) {
      if (!showsPoints && (space === "node" || space === "mark")) continue;
      const nearest = this.drawing.nearest(space, point);
      const awayPx = nearest.away / degreesPerPx;
      const countedPx = space === "link" ? awayPx + LINK_HANDICAP_PX : awayPx;
      if (awayPx <= reachPx && countedPx < bestPx) {
        best = nearest;
        bestPx = countedPx;
      }
    }
    if (best) this.scene.pick?.(best, isAdding);
  }

  /** Return the map as it stands, with its pins, as an image for paper. */
  picture(): Promise<string> {
    return new Promise((resolve) => {
      this.map.once("render", () => {
        const source = this.map.getCanvas();
        const canvas = h("canvas", { width: source.width, height: source.height });
        const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
        pen.drawImage(source, 0, 0);
        pen.scale(source.width / source.clientWidth, source.width / source.clientWidth);
        Object.assign(pen, { font: "bold 15px sans-serif", textAlign: "center", textBaseline: "middle", lineWidth: 2 });
        for (const [at, { point, text, look }] of (this.scene.pins ?? []).entries()) {
          const offset = this.markers.scene[at]?.getOffset();
          const { x, y } = offset ? this.map.project(point).add(offset) : this.map.project(point);
          pen.beginPath();
          pen.arc(x, y, 13, 0, 2 * Math.PI);
          pen.fillStyle = look === "close" ? INK : "#fff";
          pen.fill();
          pen.stroke();
          pen.fillStyle = look === "close" ? "#fff" : INK;
          pen.fillText(text, x, y + 1);
        }
        resolve(canvas.toDataURL());
      });
      this.map.triggerRepaint();
    });
  }
}
