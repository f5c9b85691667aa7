/** A saved shut-off's way from planned through in progress to done. */
import { CalendarClock, Check, Play, Save, Trash2 } from "lucide";
import {
  CancelShutoffDocument,
  type ShutoffStatus,
  UpdateShutoffDocument,
  type UpdateShutoffMutationVariables,
} from "../../generated/queries";
import { ask } from "../api";
import { actions, facts } from "../components";
import { type Attributes, attempt, button, type Child, callout, fill, h, note, problem } from "../dom";
import type { Page } from "../page";
import { go, refresh } from "../state";
import {
  type Answer,
  changeInWords,
  leavingOpen,
  quoted,
  type Saved,
  type SavedInFull,
  sharersOf,
  signedValves,
  type Worked,
} from "./shutoff-answer";
import { clashesIn, type Draft, shutoffForm } from "./shutoff-form";
import { dayAndTime } from "./shutoff-list";
import { isCurrent } from "./shutoff-watch";
import { noWork } from "./shutoff-work";
import { tick } from "./working";

/** Return whether the caller may save and change shut-offs. */
export function mayPlan({ session }: Page): boolean {
  return session.role !== "read";
}

/** Return a button that does slow work, and shows in `status` if that fails. */
export function working(label: string, status: HTMLElement, work: () => Promise<unknown>, attributes?: Attributes) {
  const control = button(label, () => attempt(control, status, "Saving…", work), attributes);
  return control;
}

/** Return a place for one form or question at a time, and what opens something in it. */
function drawer() {
  const place = h("div");
  let opener: Element | null = null;
  const close = () => {
    fill(place);
    (opener as HTMLElement | null)?.focus();
  };
  const open = (content: HTMLElement) => {
    opener = document.activeElement;
    fill(place, content);
    content.tabIndex = -1;
    content.focus({ preventScroll: true });
    content.scrollIntoView({ block: "nearest" });
  };
  return { place, open, close };
}

/** Return a question that must be answered before some work is done. */
export function question(
  title: string,
  content: Child,
  answer: string,
  work: () => Promise<unknown>,
  close: () => unknown,
) {
  const status = h("div");
  const controls = actions(working(answer, status, work, { class: "primary" }), button("Not now", close));
  return h(
    "div",
    { class: "card question", role: "group", "aria-label": title },
    h("h3", {}, title),
    content,
    controls,
    status,
  );
}

async function update(changes: UpdateShutoffMutationVariables): Promise<void> {
  // What the question said of other shut-offs must still be true when it is answered.
  if (!(await isCurrent())) throw new Error("Something has changed since this was shown. Show the latest first.");
  await ask(UpdateShutoffDocument, changes);
  refresh();
}

function starting(saved: Saved, draft: Draft, close: () => unknown) {
  const now = new Date();
  const lengthMs = new Date(saved.endsAt).getTime() - new Date(saved.startsAt).getTime();
  const isInWindow = saved.isUnderWay;
  const endsAt = isInWindow ? new Date(saved.endsAt) : new Date(now.getTime() + lengthMs);
  const clashes = h("div", { role: "status" }, note("Looking for clashes…"));
  clashesIn(draft, now, endsAt)
    .catch(problem)
    .then((found) => fill(clashes, found));
  const moved = !isInWindow && ` Its window moves to now, until ${dayAndTime(endsAt.toISOString())}.`;
  const start = async () => {
    if (!(await isCurrent())) throw new Error("Something has changed since this was shown. Show the latest first.");
    const window = isInWindow ? {} : { startsAt: now.toISOString(), endsAt: endsAt.toISOString() };
    await ask(UpdateShutoffDocument, { id: saved.id, status: "IN_PROGRESS", ...window });
    refresh();
  };
  const text = h("p", {}, "Every other shut-off will count its valves as shut until it is done.", moved);
  return question("Start this shut-off?", [text, clashes], "Mark as in progress", start, close);
}

/** Return which valves to put back, and which must stay shut because another crew is working behind them. */
function reopening(saved: SavedInFull, answer?: Answer): Child {
  const signed = answer && signedValves(answer);
  const needed = [...new Set([...(signed?.needed.map(({ id }) => id) ?? []), ...(answer ? [] : saved.closedValveIds)])];
  const optional = signed?.optional.map(({ id }) => id) ?? [];
  const sharers = (id: string) => (answer ? sharersOf(answer, id) : []);
  const free = (ids: string[]) => ids.filter((id) => !sharers(id).length).join(", ");
  const failed = answer?.failedValves.filter(({ valve }) => !valve?.normallyClosed).map(({ id }) => id) ?? [];
  const kept = [...needed, ...optional].filter((id) => sharers(id).length);
  const keptShut = answer?.valvesToKeepShut.map(({ id }) => id) ?? [];
  const toClose = saved.openedValveIds.filter((id) => !keptShut.includes(id) && !leavingOpen(saved, id));
  return [
    keptShut.map((id) =>
      callout("bad", [
        "First check that ",
        h("b", {}, id),
        ` is shut, and leave it so. ${quoted(sharers(id))} relies on it.`,
      ]),
    ),
    kept.map((id) => callout("bad", ["Leave ", h("b", {}, id), ` shut. ${quoted(sharers(id))} relies on it.`])),
    !answer && callout("warn", "Check that no other shut-off relies on these valves before they are opened."),
    free(needed) && h("p", {}, "Open again: ", h("b", {}, free(needed))),
    free(optional) && h("p", {}, "Open again, if they were closed: ", h("b", {}, free(optional))),
    free(failed) && h("p", {}, "Check that these were not left part closed: ", h("b", {}, free(failed))),
    toClose.length > 0 && h("p", {}, "Then close again: ", h("b", {}, toClose.join(", "))),
  ];
}

/** Return what to do with the valves as work ends, and what reads which of the opened ones the crew leaves open. */
function ending(saved: SavedInFull, answer?: Answer): { content: Child; leftOpen: () => string[] } {
  const choices = saved.valvesToLeaveOpen.map(({ id, titles }) => ({
    id,
    ...tick(`${id} stays open: record it as opened for ${quoted(titles)}`, true),
  }));
  return {
    content: [
      reopening(saved, answer),
      choices.map(({ id, element }) => [callout("bad", leavingOpen(saved, id)), element]),
    ],
    leftOpen: () => choices.filter(({ box }) => box.checked).map(({ id }) => id),
  };
}

function deleting({ id }: Saved, close: () => unknown) {
  const remove = async () => {
    await ask(CancelShutoffDocument, { id });
    go(noWork());
  };
  return question("Delete this shut-off?", h("p", {}, "It cannot be brought back."), "Delete it", remove, close);
}

/** Return the buttons that move a saved shut-off on. There is no answer where it no longer fits, or is done. */
export function savedControls(page: Page, saved: SavedInFull, answer?: Answer, ...more: Child[]): Child {
  if (!mayPlan(page)) return [actions(more), note("Your token may read this shut-off, but not change it.")];
  const { place, open, close } = drawer();
  const { pipes, positions, failedValveIds: failed, id: plan } = saved;
  const draft = { network: page.network.name, pipes, positions, failed, plan };
  const finishing = () => {
    const { content, leftOpen } = ending(saved, answer);
    const done = () => update({ id: plan, status: "DONE", leftOpen: leftOpen() });
    return question("Finish this shut-off?", content, "Mark as done", done, close);
  };
  const change = button("Change", () => open(shutoffForm(draft, close, saved)), {}, CalendarClock);
  const remove = button("Delete", () => open(deleting(saved, close)), { class: "quiet" }, Trash2);
  const start = answer && button("Start", () => open(starting(saved, draft, close)), { class: "primary" }, Play);
  const finish = button("Finish", () => open(finishing()), { class: "primary" }, Check);
  const undo = (label: string, to: ShutoffStatus, text: string) => {
    const asking = () => {
      const end = to === "PLANNED" ? ending(saved, answer) : undefined;
      const move = () => update({ id: plan, status: to, leftOpen: end?.leftOpen() });
      return question(`${label}?`, [h("p", {}, text), end?.content], label, move, close);
    };
    return button(label, () => open(asking()), { class: "quiet", "data-key": "Undo the status" });
  };
  const controls = {
    PLANNED: [start, more, change, remove],
    IN_PROGRESS: [finish, more, change, undo("Back to planned", "PLANNED", "Do this only if its valves are open.")],
    DONE: [more, undo("Back to in progress", "IN_PROGRESS", "Its valves will count as shut again."), remove],
  };
  return [actions(controls[saved.status]), place];
}

/** Return a warning if a saved shut-off has other valves or customers than it was saved with. */
export function changeNotice({ page, saved }: Worked): Child {
  const text = changeInWords(saved);
  if (!saved || !text) return null;
  const status = h("div");
  const accept = working("Accept the change", status, () => update({ id: saved.id, acceptChange: true }));
  return [
    callout("bad", `${text} Check who has been told, and print its sheet again.`, mayPlan(page) && accept),
    status,
  ];
}

/** Return a warning if valves are marked as failed in this view, but not in the saved shut-off. */
export function unsavedFailures({ page, work, saved }: Worked): Child {
  const unsaved = work.failed.filter((id) => !saved?.failedValveIds.includes(id));
  if (!saved || !unsaved.length) return null;
  const status = h("div");
  const save = async () => {
    await ask(UpdateShutoffDocument, { id: saved.id, failed: [...saved.failedValveIds, ...unsaved] });
    go({ failed: null });
  };
  const text = `Only this device knows that ${unsaved.join(", ")} failed. Everyone else sees the shut-off without that.`;
  if (!mayPlan(page)) return callout("bad", `${text} Tell the control room.`);
  return [callout("bad", text, working("Save it for everyone", status, save)), status];
}

/** Return the buttons of a shut-off that is not saved. */
export function newControls({ page, work }: Worked, ...more: Child[]): Child {
  const { place, open, close } = drawer();
  const save = button("Save…", () => open(shutoffForm(work, close)), { class: "primary" }, Save);
  return [actions(mayPlan(page) && !work.closed.length && save, more), place];
}

/** Return who planned a shut-off, and when it really began and ended. */
export function history({ by, startedAt, finishedAt }: Saved) {
  const lines: [string, string | null][] = [
    ["Saved by", by],
    ["Started", startedAt && dayAndTime(startedAt)],
    ["Finished", finishedAt && dayAndTime(finishedAt)],
  ];
  return facts(lines.filter(([, value]) => value));
}
