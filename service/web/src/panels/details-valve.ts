/** What can be done with one valve: find it, mark it as failed, and record it as broken or take that back. */
import { type DetailsQuery, ReportValveDocument } from "../../generated/queries";
import { ask } from "../api";
import { actions, facts } from "../components";
import { attempt, button, type Child, callout, field, h, note } from "../dom";
import { moment, shown } from "../format";
import type { Page } from "../page";
import { all, amend, go, one } from "../state";
import { type Saved, valveCoordinates, valvePipe, valveSize } from "./shutoff-answer";
import { working } from "./shutoff-saved";
import { failButton, isMarked, navigationLink } from "./shutoff-valves";
import { newWork, pipesOf, workOf } from "./shutoff-work";

type Valve = NonNullable<NonNullable<DetailsQuery["assetDetails"]>["valve"]>;

const LONGEST_NOTE = 500;

async function report({ network, reload }: Page, valve: string, broken: boolean, text = ""): Promise<void> {
  await ask(ReportValveDocument, { network: network.name, valve, broken, note: text });
  amend({ failed: all("failed").filter((id) => id !== valve) });
  await reload();
}

function reportForm(page: Page, id: string): Child {
  const text = h("textarea", { rows: 2, maxlength: LONGEST_NOTE, required: true });
  const submit = h("button", { class: "danger", "data-key": "Report" }, "Record as broken");
  const status = h("div");
  const onsubmit = (event: Event) => {
    event.preventDefault();
    attempt(submit, status, "Recording…", () => report(page, id, true, text.value));
  };
  const hint = "No shut-off will rely on it until this is taken back. Everyone can read the note, so name no customer.";
  return h(
    "form",
    { class: "card", "aria-label": "Record as broken", onsubmit },
    field("What is wrong with it?", text, hint),
    actions(submit),
    status,
  );
}

function brokenNotice(page: Page, { id, valve }: Valve): Child {
  const status = h("div");
  const found = valve?.brokenReport;
  const text = found
    ? [h("b", {}, "Recorded as broken"), ` by ${found.by}, ${moment(found.at)}. `, found.note]
    : [h("b", {}, "Broken"), ", according to the network's data. A load that still says so will mark it again."];
  const undo =
    page.session.reportValves &&
    working("Record as working", status, () => report(page, id, false), { "data-key": "Report" });
  return [callout("bad", text, undo), status];
}

/** Return the part of a valve's details that a crew needs first. */
export function valveDetails(page: Page, found: Valve, saved?: Saved): Child {
  const { id, valve } = found;
  const status = h("div");
  const work = workOf(page.network.name);
  const isInShutoff = one("tab") === "shutoff" && (pipesOf(work).length > 0 || work.closed.length > 0 || saved);
  const closing = button("Who loses water if it is closed?", () => go({ ...newWork([]), close: id }));
  const lines: [string, string][] = [
    ["Normally", valve?.normallyClosed ? "Closed" : "Open"],
    ["Size", valveSize(found)],
    ["Turns", found.turns == null ? "" : shown(found.turns)],
    ["Place", found.location ?? ""],
    ["Pipe", valvePipe(found)],
    [found.latitude == null ? "Coordinates" : "Latitude, longitude", valveCoordinates(found)],
  ];
  const mayNot = note("Your token may not record broken valves. An admin can, or a token made with --report-valves.");
  return [
    valve?.broken && brokenNotice(page, found),
    isMarked(id, saved) &&
      !valve?.broken &&
      callout("warn", "It is marked as failed here, but not recorded as broken."),
    found.doubt && callout("warn", `Doubt: ${found.doubt}.`),
    actions(
      navigationLink(found, "Navigate"),
      isInShutoff && !valve?.broken && failButton(page, id, status, saved),
      !isInShutoff && !valve?.broken && !valve?.normallyClosed && closing,
    ),
    status,
    facts(lines.filter(([, value]) => value)),
    !valve?.broken && (page.session.reportValves ? reportForm(page, id) : mayNot),
  ];
}
