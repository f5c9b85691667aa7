/** What the what-ifs of water and of roads have in common. */
import type { Edit } from "../../generated/queries";
import { actions, numberInput, section } from "../components";
import { type Child, field, h } from "../dom";
import { parseNumber, toMetric, unitOf } from "../format";
import type { Page } from "../page";
import { all, type Changes } from "../state";
import { comparer } from "./compare";
import { currentFork, editFork, forkButtons } from "./forks";
import { task, working } from "./working";

/** A change that can be tried, with the words for it in the list of changes. */
export type Change = [edit: Edit, words: string, state?: Changes];

function doing(page: Page): string {
  return currentFork(page) ? "Changing the fork…" : "Making a fork…";
}

/** Return a button that makes one change on the fork. */
export function changeButton(page: Page, label: string, change: Change): Child {
  return task(label, doing(page), () => editFork(page, ...change));
}

/** Return a form that makes the change that `read` gives. */
export function changeForm(page: Page, label: string, fields: Child, read: () => Change): Child {
  const status = h("div");
  const send = h("button", {}, label);
  const onsubmit = (event: Event) => {
    event.preventDefault();
    working(send, status, doing(page), async () => editFork(page, ...read()));
  };
  return h("form", { onsubmit }, fields, actions(send), status);
}

/** Return the input for a value of this name in the page's units, and what reads it as a metric number. */
export function amountField(label: string, name: string, isRequired = false) {
  const { symbol, factor } = unitOf(name);
  const input = numberInput(null, { required: isRequired, "data-factor": factor });
  const read = () => {
    const typed = parseNumber(input.value);
    return typed === null ? null : toMetric(typed, name);
  };
  return { element: field(symbol ? `${label} (${symbol})` : label, input), read };
}

/** Return the changes that the fork has, and what can be done with it. `opened` is the state to open it in. */
export async function forkSection(page: Page, opened: Changes, measure?: string): Promise<Child> {
  const fork = currentFork(page);
  if (!fork) return null;
  const changes = all("edit").map((words) => h("li", {}, words));
  const gone = { fork: null, added: null, edit: null, before: null };
  return section(
    `The fork ${fork.name}`,
    changes.length > 0 && h("ol", { class: "findings", "aria-label": "Changes" }, changes),
    await comparer(page, fork.name, measure),
    actions(forkButtons(page, fork.name, opened, gone)),
  );
}
