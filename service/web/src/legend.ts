/** The legend of whatever the map shows. */
import { ChevronDown } from "lucide";
import { type Child, h, icon } from "./dom";
import type { Drawing } from "./drawing";
import { counted } from "./format";
import { lookOf } from "./map/network";
import { dashesOf } from "./map/painter";
import { dotSign, PIN_LOOKS, SIGNS, signElement, svg } from "./map/symbols";
import { dotCount, type Group, lineCount, type Scene } from "./scene";
import { phone } from "./slider";

const SAMPLE_PX = 26;
const SIGN_PX = 19;

/** A phone on its side has the frame of a desktop, and as little room as ever. */
const shortScreen = matchMedia("(max-height: 500px)");

/** Whether the user left the legend open. Until they choose, it is closed on a phone. */
let isLeftOpen: boolean | undefined;

function row(sample: Child, text: string) {
  return h("li", {}, h("span", { class: "sample", "aria-hidden": true }, sample), text);
}

function swatch(group: Group): Child {
  const { colour, size, symbol = "dot" } = group;
  const stroke = { stroke: colour, "stroke-width": size, "stroke-dasharray": dashesOf(group, size).join(" ") };
  const sample = (shape: SVGElement) => svg("svg", { width: SAMPLE_PX, height: 14 }, shape);
  if (group.areas?.length)
    return sample(svg("rect", { x: 1, y: 1, width: 24, height: 12, fill: colour, "fill-opacity": 0.18, ...stroke }));
  if (lineCount(group) || !(group.points || group.dots) || (group.lines && !dotCount(group)))
    return sample(svg("path", { d: "M2 7h22", "stroke-linecap": group.isDotted ? "round" : "butt", ...stroke }));
  const sign = dotSign(symbol, colour, size);
  return signElement(sign, undefined, Math.min(sign.px, SIGN_PX));
}

function groupRows(groups: Group[]): Child[] {
  const labelled = groups.filter(({ label }) => label);
  const drawn = labelled.filter((group) => lineCount(group) || dotCount(group) || group.areas?.length);
  // The order is that of the first scene, even for a band that only the second one uses.
  const labels = [...new Set(labelled.map(({ label }) => label as string))].reverse();
  return labels.map((label) => {
    const group = drawn.find((one) => one.label === label);
    return group && row(swatch(group), label);
  });
}

function pinRows(scenes: Scene[]): Child[] {
  const pins = scenes.flatMap((scene) => scene.pins ?? []);
  const labels = new Map(scenes.flatMap((scene) => scene.pinLabels ?? []));
  return PIN_LOOKS.map((look) => {
    const pin = pins.find((one) => one.look === look);
    return pin && row(signElement(SIGNS[look], pin.text, SIGN_PX), labels.get(look) ?? SIGNS[look].label);
  });
}

function networkRows(drawing: Drawing, scene: Scene): Child[] {
  const { kinds, painted, groups } = lookOf(drawing);
  const signs = kinds
    .filter((kind) => !(scene.hidesNetwork && painted.includes(kind)))
    .map(({ look }) => SIGNS[look])
    .reverse();
  return [
    ...signs.map((sign) => row(signElement(sign, undefined, Math.min(sign.px, 16)), sign.label)),
    ...(scene.hidesNetwork ? [] : groupRows(groups)),
  ];
}

function notes(drawing: Drawing, scene: Scene): string[] {
  const { placement, guessedNodes } = drawing;
  const found = [];
  if (!scene.hidesNetwork && lookOf(drawing).painted.some(({ isDetail }) => isDetail))
    found.push("Small symbols show as you zoom in.");
  if (placement === "LAYOUT")
    return [...found, "This network has no coordinates, so this is a layout: places and lengths mean nothing."];
  if (guessedNodes)
    found.push(`${counted(guessedNodes, "node")} without coordinates are drawn between their neighbours.`);
  if (placement === "PLANE") found.push("No CRS: drawn in the network's own plane, without a base map.");
  return found;
}

/** Return the legend of a scene, with the symbols that its network uses. */
export function legend(drawing: Drawing, scene: Scene): Child {
  const scenes = scene.beside ? [scene, scene.beside.scene] : [scene];
  const shades = scene.image?.legend.map(([colour, text]) =>
    row(h("i", { style: `width:${SAMPLE_PX}px;height:12px;opacity:.55;background:${colour}` }), text),
  );
  const groups = scenes.flatMap((one) => one.groups ?? []);
  // The title speaks of a colouring, so its bands come first, and whatever is drawn over them goes with the pins.
  const isColoured = groups.some(({ isBand, label }) => isBand && label);
  const colours = groupRows(groups.filter(({ isBand }) => isBand || !isColoured));
  const marks = [...groupRows(groups.filter(({ isBand }) => !isBand && isColoured)), ...pinRows(scenes)];
  const columns = [colours, [...marks, ...(shades ?? [])]].filter((rows) => rows.some(Boolean));
  const network = networkRows(drawing, scene).filter(Boolean);
  const caveats = notes(drawing, scene);
  const hasRoom = !phone.matches && !shortScreen.matches;
  const isOpen = isLeftOpen ?? hasRoom;
  // A long title would hide much of a phone's map.
  const titleWhen = (open: boolean) => ((open || hasRoom) && scene.title) || "Legend";
  const title = h("span", {}, titleWhen(isOpen));
  const onclick = () => {
    isLeftOpen = !details.open;
    title.textContent = titleWhen(isLeftOpen);
  };
  const details = h(
    "details",
    { open: isOpen },
    h("summary", { "data-key": "Legend", onclick }, title, icon(ChevronDown)),
    h(
      "div",
      { tabindex: 0, role: "group", "aria-label": "Legend" },
      columns.length > 0 &&
        h(
          "div",
          { class: "legend-columns" },
          columns.map((rows) => h("ul", {}, rows)),
        ),
      network.length > 0 && h("ul", { class: "network-signs" }, network),
      caveats.length > 0 && h("p", {}, caveats.join(" ")),
    ),
  );
  return details;
}
