/** The form that saves a shut-off with a time window, and tells of clashes while it is filled in. */
import { PlanShutoffDocument, ShutoffClashesDocument, UpdateShutoffDocument } from "../../generated/queries";
import { ask } from "../api";
import { actions } from "../components";
import { attempt, button, callout, field, fill, h, note, problem } from "../dom";
import { go, refresh } from "../state";
import type { Saved } from "./shutoff-answer";
import { clashInWords } from "./shutoff-list";
import { type Places, pipesOf, savedWork } from "./shutoff-work";

/** The work of a shut-off, and the id that it is saved under if it is. */
export interface Draft extends Places {
  network: string;
  failed: string[];
  plan: string | null;
}

const HOUR_MS = 3_600_000;
const USUAL_HOURS = 4;
const LONGEST_TITLE = 200;

/** Return a moment as a `datetime-local` input takes it. */
function local(date: Date): string {
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 16);
}

/** Return a box that says whether a shut-off would clash in a window. */
export async function clashesIn(draft: Draft, startsAt: Date, endsAt: Date) {
  const { network, pipes, positions, failed, plan } = draft;
  const window = { startsAt: startsAt.toISOString(), endsAt: endsAt.toISOString() };
  const { shutoffConflicts } = await ask(ShutoffClashesDocument, {
    network,
    pipes,
    positions,
    failed,
    plan,
    ...window,
  });
  if (!shutoffConflicts.length) return callout("good", "It clashes with no other shut-off in that time.");
  // The server puts the shut-off that it is asked about last.
  return shutoffConflicts.map((clash) =>
    callout(
      "bad",
      clashInWords(clash, (_, at) => at === clash.titles.length - 1),
    ),
  );
}

/** Return the form for a new shut-off, or for the title and window of a saved one. */
export function shutoffForm(draft: Draft, close: () => unknown, saved?: Saved) {
  const nextHour = new Date();
  nextHour.setHours(nextHour.getHours() + 1, 0, 0, 0);
  const firstStart = saved ? new Date(saved.startsAt) : nextHour;
  const firstEnd = saved ? new Date(saved.endsAt) : new Date(nextHour.getTime() + USUAL_HOURS * HOUR_MS);
  const usualTitle = `Work on ${pipesOf(draft).join(", ")}`.slice(0, LONGEST_TITLE);
  const title = h("input", { required: true, maxlength: LONGEST_TITLE, value: saved?.title ?? usualTitle });
  const start = h("input", { type: "datetime-local", required: true, value: local(firstStart) });
  const end = h("input", { type: "datetime-local", required: true, value: local(firstEnd) });
  const isNow = h("input", { type: "checkbox" });
  const submit = h("button", { class: "primary" }, "Save");
  const clashes = h("div", { role: "status" });
  const status = h("div");
  const startField = field("From", start);
  const startsAt = () => (isNow.checked ? new Date() : new Date(start.value));
  let latest = 0;

  async function check() {
    latest += 1;
    const turn = latest;
    const endsAt = new Date(end.value);
    startField.hidden = isNow.checked;
    start.disabled = isNow.checked;
    submit.textContent = isNow.checked ? "Save as in progress" : "Save";
    const isInOrder = endsAt > startsAt();
    end.setCustomValidity(isInOrder ? "" : "It must end after it starts.");
    fill(clashes, isInOrder ? note("Looking for clashes…") : callout("warn", "Give an end that is after the start."));
    if (!isInOrder) return;
    const found = await clashesIn(draft, startsAt(), endsAt).catch(problem);
    const isPast = endsAt < new Date() && callout("warn", "That time has passed already.");
    if (turn === latest) fill(clashes, isPast, found);
  }

  async function save() {
    const values = {
      title: title.value.trim(),
      startsAt: startsAt().toISOString(),
      endsAt: new Date(end.value).toISOString(),
    };
    if (saved) {
      await ask(UpdateShutoffDocument, { id: saved.id, ...values });
      return refresh();
    }
    const { network, pipes, positions, failed } = draft;
    const state = isNow.checked ? "IN_PROGRESS" : "PLANNED";
    const { planShutoff } = await ask(PlanShutoffDocument, {
      network,
      pipes,
      positions,
      failed,
      status: state,
      ...values,
    });
    go(savedWork(planShutoff.id));
  }

  const onsubmit = (event: Event) => {
    event.preventDefault();
    attempt(submit, status, "Saving…", save);
  };
  for (const input of [start, end, isNow]) input.addEventListener("change", check);
  check();
  return h(
    "form",
    {
      class: "card shutoff-form",
      "aria-label": "Save the shut-off",
      "data-opener": saved ? "Change" : "Save…",
      onsubmit,
      onrecheck: check,
    },
    field("What the work is", title),
    !saved && h("label", { class: "tick" }, isNow, "The valves are being closed now"),
    startField,
    field("Until", end, `Times are those of this device (${Intl.DateTimeFormat().resolvedOptions().timeZone}).`),
    clashes,
    actions(submit, button("Cancel", close)),
    status,
  );
}
