/** The valves of a shut-off: to close, optional, to open, to check, and failed. */
import { Navigation } from "lucide";
import { UpdateShutoffDocument } from "../../generated/queries";
import { ask } from "../api";
import { badge, fold, type Item, linkButton, list, section } from "../components";
import { attempt, button, type Child, fill, h, note } from "../dom";
import { counted } from "../format";
import { pinSign } from "../map/pins";
import type { Page } from "../page";
import type { Pin } from "../scene";
import { all, go, refresh, toggled } from "../state";
import {
  type CrewValve,
  keepingShut,
  leavingOpen,
  openingInWords,
  quoted,
  type Saved,
  sharersOf,
  signedValves,
  valveName,
  valvePipe,
  valveSize,
  type Worked,
} from "./shutoff-answer";
import { mayPlan, question } from "./shutoff-saved";

/** Return a link that hands a valve's place to the phone's own navigation, or nothing if it has none on the Earth. */
export function navigationLink(valve: CrewValve, text = ""): Child {
  const { latitude, longitude } = valve;
  if (latitude == null || longitude == null) return null;
  const place = `${latitude},${longitude}`;
  // Apple's devices do not open geo: links, and an iPad calls itself a Macintosh.
  const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const href = isApple ? `maps://?daddr=${place}` : `geo:${place}?q=${place}`;
  const name = `Navigate to ${valve.id}`;
  return linkButton(
    text,
    href,
    { class: text ? "navigate" : "navigate square", "aria-label": name, title: name },
    Navigation,
  );
}

/** Show a valve's details. */
export function showValve(id: string): void {
  go({ asset: `valve:${id}`, point: null });
}

/** Return whether a valve is marked as failed, in the address or in the saved shut-off. */
export function isMarked(id: string, saved?: Saved): boolean {
  return all("failed").includes(id) || saved?.failedValveIds.includes(id) === true;
}

/** Return the button that marks a valve as failed or takes that back. A saved shut-off keeps the mark for everyone. */
export function failButton(page: Page, id: string, status: HTMLElement, saved?: Saved, label = "Mark failed"): Child {
  const isInSaved = saved?.failedValveIds.includes(id);
  if (isInSaved && !mayPlan(page)) return null;
  const toggle = async (event: Event) => {
    // The focus would follow this button down the panel, away from the new list of valves. Only a keyboard needs that.
    if ((event as MouseEvent).detail) control.blur();
    if (!saved || !mayPlan(page) || all("failed").includes(id))
      return go({ failed: toggled("failed", id), asset: null });
    const others = saved.failedValveIds.filter((other) => other !== id);
    const failed = isInSaved ? others : [...others, id];
    const save = async () => {
      try {
        await ask(UpdateShutoffDocument, { id: saved.id, failed });
      } catch (error) {
        // The crew still needs the larger shut-off, as soon as the server can give it.
        if (!isInSaved) go({ failed: toggled("failed", id), asset: null });
        throw error;
      }
      go({ asset: null });
    };
    if (!isInSaved || saved.status !== "IN_PROGRESS") return attempt(control, status, "Saving…", save);
    const text = "The valves that took its place will no longer count as shut. First open any that were closed.";
    fill(
      status,
      question(`Does ${id} hold after all?`, h("p", {}, text), "It holds", save, () => fill(status)),
    );
    status.scrollIntoView({ block: "nearest" });
  };
  const text = isMarked(id, saved) ? "Undo" : label;
  const control = button(text, toggle, { "aria-label": `${text}: ${id}`, "data-key": `toggle ${id}` });
  return control;
}

function valveItem(
  valve: CrewValve,
  look: Pin["look"],
  sign: string | undefined,
  remark: Child,
  control?: Child,
): Item {
  const turns = valve.turns ? counted(valve.turns, "turn") : "";
  const summary = [valveSize(valve), turns, valve.location ?? valvePipe(valve)].filter(Boolean).join(" · ");
  return {
    lead: pinSign(look, sign, 28),
    title: valveName(valve),
    detail: [
      summary,
      remark && h("span", { class: "line remark" }, remark),
      valve.doubt && h("span", { class: "line" }, badge(`Doubt: ${valve.doubt}`, "warn")),
    ],
    key: `valve ${valve.id}`,
    onclick: () => showValve(valve.id),
    controls: [navigationLink(valve), control],
  };
}

function valveList(label: string, items: Item[]) {
  const element = list(label, items);
  element.classList.add("valves");
  return element;
}

function closingItem(
  { page, answer, saved }: Worked,
  valve: CrewValve & { sign: string; optional: boolean },
  status: HTMLElement,
): Item {
  const sharers = sharersOf(answer, valve.id);
  const remark =
    sharers.length > 0 &&
    `Should be shut already for ${quoted(sharers)}. Check it, and keep it shut until both are done.`;
  return valveItem(
    valve,
    valve.optional ? "optional" : "close",
    valve.sign,
    remark,
    failButton(page, valve.id, status, saved),
  );
}

/** Return the valves that must be closed, and no others. */
export function neededValves(worked: Worked): Child {
  const status = h("div");
  const items = signedValves(worked.answer).needed.map((valve) => closingItem(worked, valve, status));
  const listed = valveList("Valves to close", items);
  listed.classList.add("needed");
  return [items.length > 0 && listed, status];
}

/** Return the valves that may stay open, set apart. */
export function optionalValves(worked: Worked): Child {
  const status = h("div");
  const items = signedValves(worked.answer).optional.map((valve) => closingItem(worked, valve, status));
  const why = note("The pipes beyond these go dry, so they need not be closed. Closing them keeps those pipes full.");
  const isNamed = worked.answer.valvesToOpen.some(({ closeFirst }) => closeFirst.length);
  return (
    items.length > 0 &&
    fold(`Optional valves (${items.length})`, [why, valveList("Optional valves", items), status], isNamed)
  );
}

/** Return the valves that the shut-off cannot rely on, and any other that the user has marked. */
export function failedValves({ page, answer, saved, work }: Worked): Child {
  const status = h("div");
  const items = answer.failedValves.map((failed) => {
    const { broken, brokenReport } = failed.valve ?? {};
    const marked = isMarked(failed.id, saved);
    const record =
      page.session.reportValves &&
      button("Record as broken…", () => showValve(failed.id), { "data-key": `record ${failed.id}` });
    let remark = marked ? "Marked as failed, but not recorded as broken." : "Marked as failed by another shut-off.";
    if (broken) remark = brokenReport?.note ? `Recorded as broken: ${brokenReport.note}` : "Known to be broken.";
    return valveItem(failed, broken ? "broken" : "failed", undefined, remark, [
      !broken && record,
      marked && failButton(page, failed.id, status, saved),
    ]);
  });
  const elsewhere = [...new Set([...work.failed, ...(saved?.failedValveIds ?? [])])]
    .filter((id) => !answer.failedValves.some((failed) => failed.id === id || failed.externalId === id))
    .map(
      (id): Item => ({
        lead: pinSign("failed", undefined, 28),
        title: id,
        detail: "Marked as failed.",
        key: `valve ${id}`,
        onclick: () => showValve(id),
        controls: failButton(page, id, status, saved),
      }),
    );
  if (!items.length && !elsewhere.length) return null;
  const listed = valveList("Failed valves", [...items, ...elsewhere]);
  listed.classList.add("stacked");
  return section("Do not rely on", listed, status);
}

function openedButton({ page, saved }: Worked, id: string, status: HTMLElement): Child {
  if (saved?.status !== "IN_PROGRESS" || !mayPlan(page)) return null;
  const isOpened = saved.openedValveIds.includes(id);
  const opened = isOpened ? saved.openedValveIds.filter((other) => other !== id) : [...saved.openedValveIds, id];
  const text = isOpened ? "Mark closed" : "Mark opened";
  const save = () => ask(UpdateShutoffDocument, { id: saved.id, opened }).then(refresh);
  const naming = { "aria-label": `${text}: ${id}`, "data-key": `open ${id}` };
  const control = button(text, () => attempt(control, status, "Saving…", save), naming);
  return control;
}

/** Return the valves that were opened for this shut-off, but that another crew is working behind. */
export function keptShutValves(worked: Worked): Child {
  const { answer } = worked;
  const status = h("div");
  const items = answer.valvesToKeepShut.map((valve) =>
    valveItem(valve, "shut", undefined, keepingShut(answer, valve.id), openedButton(worked, valve.id, status)),
  );
  return items.length > 0 && section("Do not open", valveList("Valves to keep shut", items), status);
}

/** Return the normally closed valves: those that give water back, in their order, and those that must hold. */
export function closedValves(worked: Worked): Child {
  const { page, answer, saved } = worked;
  const status = h("div");
  const opening = [
    ...answer.openedValves.map((valve) =>
      valveItem(
        valve,
        "open",
        undefined,
        `Opened for this shut-off. ${leavingOpen(saved, valve.id) ?? "Close it again at the end."}`,
        openedButton(worked, valve.id, status),
      ),
    ),
    ...answer.valvesToOpen.map((valve) =>
      valveItem(valve, "open", undefined, openingInWords(valve), openedButton(worked, valve.id, status)),
    ),
  ];
  const checking = answer.valvesToCheck.map((valve) =>
    valveItem(
      valve,
      "check",
      undefined,
      `If it passes water, ${valve.ifItPasses.advice}.`,
      failButton(page, valve.id, status, saved),
    ),
  );
  return [
    opening.length > 0 && section("Open to give water back", valveList("Valves to open", opening)),
    checking.length > 0 && section("Normally closed: check that they hold", valveList("Valves to check", checking)),
    status,
  ];
}
