/** "Where am I": follows the device's position, which never leaves the browser. */
import { Marker } from "maplibre-gl";
import { h } from "../dom";
import type { Point } from "../drawing";
import { distance } from "../format";
import { fromWorld, toWorld, worldM } from "../geometry";
import type { Group } from "../scene";
import type { Pane } from "./pane";
import { SIGNS, signElement } from "./symbols";

const WAIT_MS = 20_000;
const CIRCLE_POINTS = 48;
/** A position that is less sure than this cannot tell one street from the next. */
const ROUGH_M = 100;
const FAILURES: Record<number, string> = {
  1: "This browser may not share your position. Allow it in the site's settings, and try again.",
  2: "Your device cannot find its position. Try again in the open.",
  3: "Your device has not found its position yet. It keeps trying.",
};

interface Listener {
  /** Hears the first position, so that the map can move there. */
  found: (point: Point) => void;
  say: (text: string) => void;
  changed: () => void;
}

export class Locator {
  private watch?: number;
  private position?: { point: Point; accuracyM: number };
  private readonly marker = new Marker({
    element: h("div", { class: "landmark you", role: "img", "aria-label": SIGNS.you.label }, signElement(SIGNS.you)),
  });

  constructor(
    private readonly pane: Pane,
    private readonly listener: Listener,
  ) {}

  get isOn(): boolean {
    return this.watch !== undefined;
  }

  get point(): Point | undefined {
    return this.position?.point;
  }

  /** Begin to follow the position, or say why that cannot be done. */
  start(): void {
    if (!isSecureContext || !navigator.geolocation) {
      this.listener.say(
        "A browser shares its position only over HTTPS. Ask your administrator to serve Cutset that way.",
      );
      return;
    }
    this.listener.say("Finding your position…");
    this.watch = navigator.geolocation.watchPosition(
      ({ coords }) => this.move([coords.longitude, coords.latitude], coords.accuracy),
      (error) => this.fail(error),
      { enableHighAccuracy: true, timeout: WAIT_MS },
    );
    this.listener.changed();
  }

  stop(): void {
    if (this.watch !== undefined) navigator.geolocation.clearWatch(this.watch);
    this.watch = undefined;
    this.position = undefined;
    this.marker.remove();
    this.pane.repaint();
    this.listener.changed();
  }

  private move(point: Point, accuracyM: number): void {
    const isFirst = !this.position;
    const wasLost = this.marker.getElement().classList.contains("lost");
    this.position = { point, accuracyM };
    this.marker.setLngLat(point).addTo(this.pane.camera).removeClassName("lost");
    this.pane.repaint();
    if (isFirst || wasLost)
      this.listener.say(accuracyM > ROUGH_M ? `Your position is only known to within ${distance(accuracyM)}.` : "");
    if (isFirst) this.listener.found(point);
  }

  private fail(error: GeolocationPositionError): void {
    if (error.code === error.PERMISSION_DENIED) this.stop();
    if (this.position && error.code === error.TIMEOUT) return;
    this.marker.addClassName("lost");
    this.listener.say(
      this.position ? "Your position is lost. The faint dot is where you last were." : FAILURES[error.code],
    );
  }

  /** Return the circle within which the device is. */
  groups(): Group[] {
    if (!this.position) return [];
    const [x, y] = toWorld(this.position.point);
    const radius = this.position.accuracyM / worldM(this.position.point[1]);
    const ring = Array.from({ length: CIRCLE_POINTS + 1 }, (_, at) => {
      const angle = (2 * Math.PI * at) / CIRCLE_POINTS;
      return fromWorld([x + radius * Math.cos(angle), y + radius * Math.sin(angle)]);
    });
    return [{ colour: "#1a73e8", size: 1, areas: [[ring]] }];
  }
}
