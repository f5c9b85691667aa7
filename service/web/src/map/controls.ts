/** What lies over the map: its buttons, its messages, its scale and the base map's credit. */
import type { IconNode } from "lucide";
import { LocateFixed, Map as MapIcon, Maximize, Minus, Plus, X } from "lucide";
import { iconButton } from "../components";
import { type Child, fill, h } from "../dom";
import { scaleBar } from "./picture";
import type { View } from "./view";

const MESSAGE_MS = 12_000;

interface Actions {
  zoom: (by: number) => void;
  showAll: () => void;
  toggleBaseMap: () => void;
  locate: () => void;
}

function control(label: string, symbol: IconNode, act: () => void, more = {}) {
  return iconButton(label, symbol, act, { class: "map-button", ...more });
}

export class Controls {
  readonly baseMap: HTMLButtonElement;
  readonly locate: HTMLButtonElement;
  /** Says what the base map gives away, while the pointer or the focus is on its button. */
  readonly baseMapTip = h("span", { id: "base-map-tip", class: "map-tip", role: "tooltip" });
  readonly element: HTMLElement;
  private readonly message = h("div", { class: "map-message", role: "status" });
  private readonly scale = h("div", { class: "map-scale" });
  private readonly credit = h("div", { class: "map-credit" });
  private readonly hover = h("div", { class: "map-hover", "aria-hidden": true });
  private fading?: number;

  constructor({ zoom, showAll, toggleBaseMap, locate }: Actions) {
    const described = { title: null, "aria-describedby": this.baseMapTip.id };
    this.baseMap = control("Base map", MapIcon, toggleBaseMap, described);
    this.locate = control("Where am I", LocateFixed, locate);
    const buttons = h(
      "div",
      { class: "map-buttons" },
      h(
        "div",
        { class: "map-zoom" },
        control("Zoom in", Plus, () => zoom(1)),
        control("Zoom out", Minus, () => zoom(-1)),
      ),
      h("div", {}, control("Whole network", Maximize, showAll)),
      h("div", {}, this.baseMap, this.baseMapTip),
      h("div", {}, this.locate),
    );
    const corner = h("div", { class: "map-corner" }, this.scale, this.credit);
    this.element = h("div", { class: "map-controls" }, buttons, this.message, corner, this.hover);
    this.element.addEventListener("keydown", ({ key }) =>
      this.baseMapTip.classList.toggle("dismissed", key === "Escape"),
    );
  }

  /** Show a message for a while. The empty text takes it away. */
  say(text: string): void {
    clearTimeout(this.fading);
    fill(this.message, text && [h("p", {}, text), iconButton("Dismiss", X, () => this.say(""))]);
    if (text) this.fading = setTimeout(() => this.say(""), MESSAGE_MS);
  }

  /** Show the scale of a view, or none. */
  showScale(view?: View): void {
    const bar = view && scaleBar(view);
    this.scale.textContent = bar?.text ?? "";
    this.scale.style.width = `${bar?.px ?? 0}px`;
  }

  showCredit(credit: Child): void {
    fill(this.credit, credit);
  }

  /** Show a few words beside the pointer, or take them away. */
  showHover(content?: Child, pointer?: MouseEvent): void {
    fill(this.hover, content);
    if (!pointer) return;
    const box = this.element.getBoundingClientRect();
    const x = Math.min(pointer.clientX - box.left + 14, box.width - this.hover.offsetWidth);
    const y = Math.min(pointer.clientY - box.top + 16, box.height - this.hover.offsetHeight);
    this.hover.style.translate = `${x}px ${y}px`;
  }
}
