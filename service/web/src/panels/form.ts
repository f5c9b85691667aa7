/** The form of any analysis, made from its declaration. */
import { StartRunDocument } from "../../generated/queries";
import type { Setting } from "../advice";
import { ask } from "../api";
import { actions, fold } from "../components";
import { button, type Child, callout, h } from "../dom";
import type { Page } from "../page";
import { amend, go, one } from "../state";
import { labelsOf, type Options, type Parameter } from "./declarations";
import { footprintControl } from "./footprint";
import { type Control, controlFor } from "./form-controls";
import { directControl, type Offer } from "./readiness";
import { FRESH_PLAN, FRESH_RUN } from "./run-options";
import { readOnly, reveal, revealSoon, working } from "./working";

/** The options that say how a footprint's file is read. */
const FOOTPRINT_OPTIONS = ["threshold", "footprintsCrs"];

/** Queue a run, and return its id. */
export async function startRun(network: string, analysis: string, parameters: Options): Promise<string> {
  return (await ask(StartRunDocument, { network, analysis, parameters })).startRun.id;
}

/** Return what to know about an option that this network needs. One that would replace data is left to the user. */
function neededNote({ label }: Parameter, value: unknown): Child {
  if (value === false) return callout("info", `“${label}” is off, since the network lacks what it needs.`);
  return callout("info", `This network has data of its own here, so the run needs “${label}”.`);
}

/** Return the form that starts a run of an analysis. `given` holds the options of an earlier run to start from. */
export function form(page: Page, offer: Offer, given: Options = {}) {
  const { needs } = offer;
  const parameters = offer.parameters.filter(
    ({ name, choices }) => !offer.idleParameters.includes(name) && choices.length !== 1,
  );
  const controls = new Map<string, Control>();
  const read = async (names: string[]): Promise<Options> =>
    Object.fromEntries(await Promise.all(names.map(async (name) => [name, await controls.get(name)?.read()])));
  const hasFootprint = parameters.some(({ name }) => name === "footprints");
  const footprint = hasFootprint && footprintControl(page, given.footprints, () => read(FOOTPRINT_OPTIONS));
  for (const parameter of parameters) {
    const { name } = parameter;
    const value = needs[name] === false ? false : (given[name] ?? parameter.default);
    controls.set(name, footprint && name === "footprints" ? footprint : controlFor(parameter, value));
  }
  const inputOf = (name: string) => controls.get(name)?.element.querySelector("input, select") ?? null;
  if (footprint) for (const name of FOOTPRINT_OPTIONS) inputOf(name)?.addEventListener("change", footprint.redraw);
  const setting: Setting = {
    fields: labelsOf(offer),
    control(subject) {
      const label = parameters.find(({ name }) => name === subject)?.label;
      return label ? button(`Change “${label}”`, () => reveal(inputOf(subject))) : directControl(page, subject);
    },
  };
  const status = h("div");
  const start = h("button", { class: "primary", disabled: page.session.role === "read" }, "Run");
  const send = async () => {
    const values: Options = { ...(await read([...controls.keys()])), ...(footprint ? footprint.overrides() : {}) };
    if (footprint && !values.footprints) throw new Error("Draw the footprint first, or drop in its file.");
    const run = await startRun(page.network.name, offer.name, values);
    // An assessment with changed options, such as the user's own costs, is the new plan.
    if (offer.name === "assessment" && one("like"))
      go({ ...FRESH_RUN, ...FRESH_PLAN, tab: "plan", plan: run, analysis: null });
    else go({ ...FRESH_RUN, run });
  };
  const onsubmit = (event: Event) => {
    event.preventDefault();
    working(start, status, "Sending…", send, setting);
  };
  const wanted = one("fix");
  if (wanted) {
    amend({ fix: null });
    revealSoon(() => inputOf(wanted));
  }
  const isCommon = ({ name, isCommon }: Parameter) => isCommon || needs[name] === true;
  const elementsOf = (some: Parameter[]) => some.map(({ name }) => controls.get(name)?.element);
  const others = parameters.filter((parameter) => !isCommon(parameter));
  const element = h(
    "form",
    { onsubmit },
    parameters.map((parameter) => parameter.name in needs && neededNote(parameter, needs[parameter.name])),
    elementsOf(parameters.filter(isCommon)),
    others.length > 0 && fold(`More options (${others.length})`, elementsOf(others)),
    actions(start),
    readOnly(page.session),
    status,
  );
  // A browser cannot point at a wrong field inside a closed fold.
  element.addEventListener("invalid", ({ target }) => reveal(target as Element), true);
  return element;
}
