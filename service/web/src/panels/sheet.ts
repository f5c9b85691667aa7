/** The sheet that the crew takes along. */
import type { ClashFragment } from "../../generated/queries";
import { byId, type Child, fill, grid, h } from "../dom";
import type { Point } from "../drawing";
import { moment, quantity, shown } from "../format";
import { pinSign } from "../map/pins";
import type { Pin } from "../scene";
import {
  type CrewValve,
  changeInWords,
  doubtsOf,
  headline,
  isLoss,
  keepingShut,
  leavingOpen,
  lossInWords,
  openingInWords,
  quoted,
  sharersOf,
  signedValves,
  tankInWords,
  valveCoordinates,
  valveName,
  valvePipe,
  valveSize,
  type Worked,
} from "./shutoff-answer";
import { clashInWords, windowInWords } from "./shutoff-list";
import { alongStreets, customerName, effectInSentence, effectInWords, listNotes, tankZonesOf } from "./shutoff-people";
import { isCurrent } from "./shutoff-watch";
import { placesInWords } from "./shutoff-work";

/** What a sheet is made from. */
export interface Sheet {
  worked: Worked;
  title: string;
  /** What its map is fitted to. */
  points: Point[];
  clashes: ClashFragment[];
}

interface Row {
  valve: CrewValve;
  sign: Child;
  remark?: string | false;
}

const tick = () => h("span", { class: "tick-box" }, h("i"), "time");

function valveTable(title: string, rows: Row[], ticks: string[]): Child {
  const cells = rows.map(({ valve, sign, remark }) => [
    sign,
    [h("b", {}, valveName(valve)), remark && h("strong", {}, remark)],
    [valve.location, h("small", {}, valvePipe(valve)), h("small", {}, valveCoordinates(valve))],
    valveSize(valve),
    shown(valve.turns),
    ...ticks.map((heading) => heading && tick()),
  ]);
  const table = grid(["No.", "Valve", "Place", "Size", "Turns", ...ticks], cells, title);
  table.classList.add("sheet-valves");
  return rows.length > 0 && [h("h2", {}, title), table];
}

function valveTables({ answer, saved }: Worked): [needed: Child, others: Child] {
  const { needed, optional } = signedValves(answer);
  const row = (valve: CrewValve, look: Pin["look"], remark: Row["remark"], text?: string) => ({
    valve,
    remark,
    sign: pinSign(look, text, 22),
  });
  const shared = (id: string) =>
    sharersOf(answer, id).length > 0 &&
    `Shared with ${quoted(sharersOf(answer, id))}. Ask the control room before opening it.`;
  const opening = [
    ...answer.openedValves.map((valve) =>
      row(valve, "open", `It is recorded as opened. ${leavingOpen(saved, valve.id) ?? ""}`),
    ),
    ...answer.valvesToOpen.map((valve) => row(valve, "open", openingInWords(valve))),
  ];
  const checking = answer.valvesToCheck.map((valve) =>
    row(valve, "check", `If it passes water, ${valve.ifItPasses.advice}.`),
  );
  return [
    valveTable(
      `Valves to close (${needed.length})`,
      needed.map((valve) => row(valve, "close", shared(valve.id), valve.sign)),
      ["Shut", "Open again"],
    ),
    [
      valveTable(
        "Optional valves: the pipes beyond them go dry",
        optional.map((valve) => row(valve, "optional", shared(valve.id), valve.sign)),
        ["Shut", "Open again"],
      ),
      valveTable(
        "Do not open: another crew is working behind these",
        answer.valvesToKeepShut.map((valve) => row(valve, "shut", keepingShut(answer, valve.id))),
        ["Is shut", ""],
      ),
      valveTable("Normally closed valves to check", checking, ["Holds", ""]),
      valveTable("Valves to open, in this order, to give water back", opening, ["Open", "Shut again"]),
    ],
  ];
}

function cautions({ worked, clashes }: Sheet): Child {
  const { answer, saved, work, others } = worked;
  const failed = answer.failedValves.map((valve) => valveName(valve));
  const critical = answer.notices.items
    .filter((notice) => notice.critical)
    .map((notice) => `${customerName(notice)} (${effectInSentence(notice)})`);
  const lines = [
    changeInWords(saved),
    critical.length > 0 && `Critical customers: ${critical.join("; ")}.`,
    failed.length > 0 && `Do not rely on: ${failed.join(", ")}.`,
    work.alone &&
      others.some(({ isUnderWay }) => isUnderWay) &&
      "This leaves out the shut-offs that are under way now. Use it only to plan ahead.",
    ...answer.others.map(({ title, closedValveIds, openedValveIds }) => {
      const opened = openedValveIds.length ? `, and ${openedValveIds.join(", ")} as open` : "";
      return `${quoted([title])} is under way, so this counts ${closedValveIds.join(", ") || "no valve"} as shut${opened}.`;
    }),
    isLoss(answer.cutOffTogether) && `Only because of that, ${lossInWords(answer.cutOffTogether)} would lose water.`,
    ...clashes.map((clash) => clashInWords(clash, (id) => id === saved?.id)),
    ...tankZonesOf(answer).map(
      (zone) => `Tank ${zone.tankIds.join(", ")}: ${tankInWords(zone).time.toLowerCase()}. ${tankInWords(zone).detail}`,
    ),
    ...doubtsOf(answer),
  ].filter(Boolean);
  return (
    lines.length > 0 &&
    h(
      "ul",
      { class: "sheet-cautions" },
      lines.map((line) => h("li", {}, line)),
    )
  );
}

function affected(worked: Worked): Child {
  const { notices, dryHydrants } = worked.answer;
  const hasCounts = notices.items.some(({ count }) => count !== 1);
  const rows = alongStreets(notices.items).map((notice) => {
    const { id, account, name, address, phone, critical, category, count } = notice;
    return [
      [critical && h("b", {}, "CRITICAL "), name ?? (critical ? category : "")],
      address,
      phone,
      account ?? id,
      hasCounts && shown(count),
      effectInWords(notice),
      h("span", { class: "tick-box" }, h("i")),
    ];
  });
  const headings = ["Customer", "Address", "Phone", "Account or id", "Count", "Effect", "Told"];
  const isUsed = headings.map((_, at) => rows.some((row) => [row[at]].flat().some(Boolean)));
  const used = <Cell>(cells: Cell[]) => cells.filter((_, at) => isUsed[at]);
  const hydrants = dryHydrants.items.map(({ id, location }) => h("li", {}, h("b", {}, id), " ", location));
  const unlisted = dryHydrants.totalCount - hydrants.length;
  return [
    hydrants.length > 0 && [
      h("h2", {}, `Hydrants out of service (${shown(dryHydrants.totalCount)})`),
      h("ul", { class: "sheet-hydrants" }, hydrants, unlisted > 0 && h("li", {}, `and ${shown(unlisted)} more`)),
    ],
    h("h2", {}, "Customers"),
    listNotes(worked).map((text) => h("p", {}, text)),
    rows.length > 0
      ? grid(used(headings), rows.map(used), "Customers")
      : !listNotes(worked).length && h("p", {}, "No listed customer loses water."),
  ];
}

function fillSheet(sheet: Sheet, picture?: HTMLElement): void {
  const { worked, title } = sheet;
  const { page, answer, saved, work, at } = worked;
  const [needed, others] = valveTables(worked);
  const places = placesInWords(page.drawing, saved ?? work);
  const signs = byId("legend").querySelector(".legend-columns")?.cloneNode(true);
  const blank = (text: string) => h("span", {}, text);
  fill(
    byId("sheet"),
    h("h1", {}, saved?.title ?? title),
    h(
      "p",
      {},
      saved && `${windowInWords(saved)}. `,
      places && `Work on ${places}. `,
      `About ${quantity(answer.drained.volumeM3, "volumeM3")} to drain.`,
    ),
    h(
      "small",
      {},
      `${page.network.name}, revision ${answer.revision}, worked out ${moment(at.toISOString())}. Ask the control room whether it still holds. `,
      page.network.notice,
    ),
    h("p", { class: "headline" }, headline(answer)),
    cautions(sheet),
    picture && h("figure", {}, picture, h("figcaption", {}, signs)),
    needed,
    others,
    h("p", { class: "signature" }, blank("Crew"), blank("Water off at"), blank("Water back at")),
    affected(worked),
  );
}

/** Fill the crew's sheet, and open the browser's print dialog. An answer that is out of date is not printed. */
export async function printSheet(sheet: Sheet): Promise<void> {
  if (!(await isCurrent())) return;
  const { map } = sheet.worked.page;
  const picture = map && h("img", { src: await map.picture(sheet.points), alt: "The valves on the map" });
  fillSheet(sheet, picture);
  await picture?.decode();
  print();
}

const sheets = new WeakMap<Element, Sheet>();

/** The browser's own command to print cannot wait for a map, so it gets the sheet without one. */
function fillIfEmpty(): void {
  const shown = byId("panel").querySelector(".shutoff:not([inert]) .headline");
  const sheet = shown && sheets.get(shown);
  if (sheet && !byId("sheet").hasChildNodes()) fillSheet(sheet);
}

/** Have the browser print this sheet whenever an answer's headline is on the screen. */
export function keepSheet(lead: Element, sheet: Sheet): void {
  sheets.set(lead, sheet);
  addEventListener("beforeprint", fillIfEmpty);
}
