/** Every symbol, drawn once for the map, the legend and paper alike. Each differs in shape as well as in colour. */

/** One stroke or fill of a symbol, as an SVG path in a square from -12 to 12. */
interface Part {
  path: string;
  fill?: string;
  stroke?: string;
  width?: number;
}

export interface Sign {
  label: string;
  parts: Part[];
  /** What stands inside it, unless it is given a text. */
  inner?: Part[];
  textColour?: string;
  /** Its width on the map, in pixels. */
  px: number;
}

const INK = "#17212e";
const WHITE = "#fff";
const BLUE = "#0b5c9e";
const RED = "#c62828";
const MAGENTA = "#b5176b";
const AMBER = "#ffc933";
const SVG = "http://www.w3.org/2000/svg";

function circle(radius: number, x = 0, y = 0): string {
  return `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0z`;
}

const SQUARE =
  "M-6-9.5h12a3.5 3.5 0 0 1 3.5 3.5v12a3.5 3.5 0 0 1-3.5 3.5h-12a3.5 3.5 0 0 1-3.5-3.5v-12a3.5 3.5 0 0 1 3.5-3.5z";
const DIAMOND = "M0-10.8 10.8 0 0 10.8-10.8 0z";
const TRIANGLE = "M0-10 10.6 8.6h-21.2z";
const OCTAGON = "M-4.1-10h8.2l5.9 5.9v8.2l-5.9 5.9h-8.2l-5.9-5.9v-8.2z";
const HEXAGON = "M0-10.5 9.3-5.2v10.4l-9.3 5.3-9.3-5.3v-10.4z";
const STAR = "M0-10.5 3.3-4 10.4-2.8 5.3 2.3 6.4 9.4 0 6.2-6.4 9.4-5.3 2.3-10.4-2.8-3.3-4z";
const DOME = "M-8.5 9.5v-10.5a8.5 8.5 0 0 1 17 0v10.5z";
const DROP = "M0-11.5c3 5 8 9 8 14.5a8 8 0 0 1-16 0c0-5.5 5-9.5 8-14.5z";
const LETTER_H = "M-3.4-3.5v9M3.4-3.5v9M-3.4 1h6.8";
const BOW_TIE = "M-9.5-6.5v13l19-13v13z";
const SMALL_BOW_TIE = "M-5-3.5v7l10-7v7z";

/** Return a shape with a white edge, which sets it off from any map. */
function solid(path: string, fill: string, stroke = fill, width = 1.3): Part[] {
  return [
    { path, stroke: WHITE, width: width + 2 },
    { path, fill, stroke, width },
  ];
}

function line(path: string, stroke: string, width = 2): Part[] {
  return [{ path, stroke, width }];
}

function valve(label: string, fill: string, ...more: Part[]): Sign {
  return { label, px: 14, parts: [{ path: BOW_TIE, fill, stroke: INK, width: 1.9 }, ...more] };
}

const PINS = {
  close: {
    label: "Valve to close",
    px: 30,
    parts: solid(circle(10), INK),
    inner: [{ path: SMALL_BOW_TIE, fill: WHITE }],
  },
  optional: {
    label: "Optional valve",
    px: 27,
    parts: solid(circle(9.8), WHITE, INK, 1.6),
    inner: line(SMALL_BOW_TIE, INK, 1.3),
    textColour: INK,
  },
  open: { label: "Valve to open", px: 32, parts: solid(DIAMOND, "#00704f"), inner: line(SMALL_BOW_TIE, WHITE, 1.3) },
  check: {
    label: "Closed valve to check",
    px: 30,
    parts: solid(DIAMOND, WHITE, INK, 1.6),
    inner: [{ path: SMALL_BOW_TIE, fill: INK }],
    textColour: INK,
  },
  failed: {
    label: "Valve that will not close",
    px: 28,
    parts: solid(SQUARE, AMBER, INK),
    inner: line("M-4-4 4 4M4-4-4 4", INK, 2.2),
    textColour: INK,
  },
  broken: {
    label: "Broken valve",
    px: 28,
    parts: solid(HEXAGON, AMBER, INK),
    inner: [...line(SMALL_BOW_TIE, INK, 1.3), ...line("M-2.5 6.5 2.5-6.5", INK, 1.6)],
    textColour: INK,
  },
  shut: { label: "Shut by another job", px: 27, parts: solid(OCTAGON, "#556274"), inner: line("M-5 0h10", WHITE, 3) },
  work: {
    label: "Work",
    px: 28,
    parts: solid(circle(9), WHITE, "#b3261e", 2.4),
    inner: [...line("M0-9v4M0 9v-4M-9 0h4M9 0h-4", "#b3261e"), { path: circle(2.6), fill: "#b3261e" }],
    textColour: INK,
  },
  busy: {
    label: "Shut-off under way",
    px: 27,
    parts: solid(circle(9.8), "#5b4636"),
    inner: [{ path: "M-3-5 5.5 0-3 5z", fill: WHITE }],
  },
  planned: {
    label: "Planned shut-off",
    px: 25,
    parts: solid(circle(9.5), WHITE, "#5b4636", 2),
    inner: line("M0-5.5v5.5l4 2.5", "#5b4636"),
    textColour: INK,
  },
  critical: { label: "Critical customer affected", px: 26, parts: solid(STAR, MAGENTA) },
  action: { label: "Action", px: 27, parts: solid(SQUARE, BLUE) },
  doubt: {
    label: "Doubt",
    px: 26,
    parts: solid(TRIANGLE, AMBER, INK),
    inner: [...line("M0-3.2v5", INK), { path: circle(1.2, 0, 5.3), fill: INK }],
    textColour: INK,
  },
  plain: { label: "Marked", px: 26, parts: solid(circle(9.8), BLUE), inner: [{ path: circle(3), fill: WHITE }] },
  hydrant: {
    label: "Hydrant affected",
    px: 19,
    parts: solid(DOME, RED),
    inner: line(LETTER_H, WHITE, 2.4),
  },
} satisfies Record<string, Sign>;

/** What belongs to the network itself, whatever a panel shows. */
const ASSETS = {
  reservoir: {
    label: "Source",
    px: 21,
    parts: solid("M-10.5-7.5h21l-4.5 15.5h-12z", BLUE),
    inner: line("M-5.5-1q1.8-2.4 3.7 0t3.6 0 3.7 0", WHITE, 1.7),
  },
  tank: {
    label: "Tank",
    px: 19,
    parts: solid("M-8-7q8-5 16 0v14q-8 5-16 0z", WHITE, BLUE, 2),
    inner: [{ path: "M-8-1.5h16v8.5q-8 5-16 0z", fill: BLUE }],
  },
  pump: {
    label: "Pump",
    px: 17,
    parts: solid(circle(9.5), WHITE, BLUE, 2.2),
    inner: [{ path: "M-4.5-7 8.5 0-4.5 7z", fill: BLUE }],
  },
  place: {
    label: "Place",
    px: 13,
    parts: solid(circle(8.5), WHITE, INK, 3),
    inner: [{ path: circle(3.5), fill: INK }],
  },
  // These two are hollow, so that those which a panel pins stand out as filled.
  anyHydrant: { label: "Hydrant", px: 13, parts: solid(DOME, WHITE, RED, 2), inner: line(LETTER_H, RED, 2.2) },
  anyCritical: { label: "Critical customer", px: 17, parts: solid(STAR, WHITE, MAGENTA, 2.2) },
  valve: valve("Valve", WHITE),
  closedValve: valve("Normally closed valve", INK),
  brokenValve: valve("Broken valve", AMBER, ...line("M-4 10 4-10", INK, 2.4)),
  controlValve: valve("Control valve", "#8ec5f0", ...line("M0 0v-10M-5-10h10", INK, 1.9)),
  you: { label: "You are here", px: 22, parts: solid(circle(7), "#1a73e8", WHITE, 3) },
} satisfies Record<string, Sign>;

export type PinLook = keyof typeof PINS;
export type Look = PinLook | keyof typeof ASSETS;
export const SIGNS: Record<Look, Sign> = { ...PINS, ...ASSETS };
/** Where pins crowd, the earlier looks keep their places. The legend lists them in this order too. */
export const PIN_LOOKS = Object.keys(PINS) as PinLook[];

export type DotShape = "dot" | "square" | "triangle" | "dry" | "ring";

/** Return the symbol of a group's dots, whose radius is `size`. */
export function dotSign(shape: DotShape, colour: string, size: number): Sign {
  const filled = (path: string) => [{ path, fill: colour, stroke: WHITE, width: 7 / Math.max(size, 3) }];
  const parts = {
    dot: filled(circle(10)),
    square: filled("M-9-9h18v18h-18z"),
    triangle: filled("M0-11.5 11.5 9h-23z"),
    // A drop that is struck out. A cross would look too much like a valve's bow tie.
    dry: [...solid(DROP, colour, colour, 1), ...line("M-8-5 8 10", WHITE, 2.8)],
    ring: [...line(circle(9.5), INK, 4.4), ...line(circle(9.5), colour, 2.4)],
  }[shape];
  return { label: "", parts, px: 2.6 * size };
}

function partsOf(sign: Sign, text?: string): Part[] {
  return text ? sign.parts : [...sign.parts, ...(sign.inner ?? [])];
}

function fontSize(text: string): number {
  return [11.5, 10.5, 8][text.length - 1] ?? 6.5;
}

/** Return a new SVG element. */
export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const element = document.createElementNS(SVG, tag) as SVGElement;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** Return a symbol as an element, for the map, the legend or a list. */
export function signElement(sign: Sign, text?: string, px = sign.px): SVGElement {
  const shapes = partsOf(sign, text).map(({ path, fill = "none", stroke = "none", width = 0 }) =>
    svg("path", { d: path, fill, stroke, "stroke-width": width }),
  );
  if (text)
    shapes.push(svg("text", { fill: sign.textColour ?? WHITE, "font-size": fontSize(text), dy: "0.36em" }, text));
  return svg(
    "svg",
    { class: "sign", viewBox: "-12 -12 24 24", width: px, height: px, "aria-hidden": "true" },
    ...shapes,
  );
}

/** Draw a symbol on a canvas, around a point. */
export function paintSign(pen: CanvasRenderingContext2D, sign: Sign, x: number, y: number, px: number, text?: string) {
  pen.save();
  pen.translate(x, y);
  pen.scale(px / 24, px / 24);
  Object.assign(pen, { lineJoin: "round", lineCap: "round", textAlign: "center" });
  for (const { path, fill, stroke, width } of partsOf(sign, text)) {
    const shape = new Path2D(path);
    Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    if (fill) pen.fill(shape);
    if (stroke) pen.stroke(shape);
  }
  if (text) {
    pen.font = `700 ${fontSize(text)}px Inter, sans-serif`;
    pen.fillStyle = sign.textColour ?? WHITE;
    pen.fillText(text, 0, 0.36 * fontSize(text));
  }
  pen.restore();
}
