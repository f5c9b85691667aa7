/** The legend of whatever the map shows. */
import { type Child, h } from "./dom";
import type { Drawing } from "./drawing";
import { counted } from "./format";
import type { Group, Scene } from "./scene";

function row(sample: Child, text: string) {
  return h("li", {}, h("span", { class: "sample", "aria-hidden": true }, sample), text);
}

function swatch({ colour, size, isDashed, lines }: Group) {
  const style = lines?.length
    ? `width:26px;border-top:${Math.max(size, 2)}px ${isDashed ? "dashed" : "solid"} ${colour}`
    : `width:${2 * size + 2}px;height:${2 * size + 2}px;border-radius:50%;background:${colour}`;
  return h("i", { style });
}

function placementNote({ placement, guessedNodes }: Drawing): string | undefined {
  if (placement === "LAYOUT")
    return "This network has no coordinates, so this is a layout: places and lengths mean nothing.";
  let text = "";
  if (guessedNodes) text += `${counted(guessedNodes, "node")} without coordinates are drawn between their neighbours. `;
  if (placement === "PLANE") text += "No CRS: drawn in the network's own plane.";
  return text || undefined;
}

function symbols(drawing: Drawing, scene: Scene): Child[] {
  const { nodeKinds, markKinds } = drawing.data;
  const valves = scene.hidesNetwork ? "" : markKinds;
  const known: [boolean, string, string][] = [
    [nodeKinds.includes("r"), "landmark reservoir", "Reservoir"],
    [nodeKinds.includes("t"), "landmark tank", "Tank"],
    [markKinds.includes("t"), "landmark place", "Place"],
    [valves.includes("o"), "valve", "Valve (zoom in to see)"],
    [valves.includes("c"), "valve closed", "Normally closed"],
    [valves.includes("b"), "valve broken", "Broken valve"],
  ];
  return known.map(([isShown, look, text]) => isShown && row(h("i", { class: look }), text));
}

/** Return the legend of a scene, with the symbols that its network uses. */
export function legend(drawing: Drawing, scene: Scene): Child {
  const groups = (scene.groups ?? []).filter((group) => group.label && (group.lines?.length || group.points?.length));
  const caveat = placementNote(drawing);
  return h(
    "details",
    { open: true },
    h("summary", {}, scene.title ?? "Legend"),
    h(
      "ul",
      {},
      groups.reverse().map((group) => row(swatch(group), group.label ?? "")),
      scene.pinLabels?.map(([look, text]) => row(h("i", { class: `pin ${look}` }), text)),
      scene.image?.legend.map(([colour, text]) =>
        row(h("i", { style: `width:22px;height:12px;opacity:.55;background:${colour}` }), text),
      ),
      symbols(drawing, scene),
    ),
    caveat && h("p", {}, caveat),
  );
}
