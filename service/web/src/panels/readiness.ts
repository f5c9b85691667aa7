/** What a network can run, what it lacks for the rest, and the buttons that supply that. */
import {
  AddToNetworkDocument,
  type MissingData,
  ReadinessDocument,
  type ReadinessQuery,
} from "../../generated/queries";
import { advised, loadAction, usualControl } from "../advice";
import { ask, countsOf, type Network } from "../api";
import { actions } from "../components";
import { type Child, callout, h } from "../dom";
import type { Page } from "../page";
import type { Changes } from "../state";
import { type Analysis, declarations, type Options, type Parameter } from "./declarations";
import { fileButton } from "./files";
import { noteAddition, type Upload, uploaded } from "./loading-draft";
import type { Finding } from "./loading-findings";
import { arrive, task } from "./working";

type Readiness = ReadinessQuery["network"]["readiness"];
type Lack = Readiness[number]["lacks"][number];

/** An analysis of this kind of network, with what the network lacks for it. */
export interface Offer extends Analysis {
  lacks: Lack[];
  /** The parameters that it needs here. */
  needs: Options;
  /** Those that are for the other kind of network, or need data that this one lacks. */
  idleParameters: string[];
}

export interface Addition {
  breaks?: Upload[];
  generateValves?: string;
  crs?: string;
}

/** The subjects of advice that supply each kind of data. */
const REMEDIES: Record<MissingData, string[]> = {
  HYDRAULIC_MODEL: ["model"],
  CONNECTIONS: [],
  VALVES: ["generateValves", "valves"],
  SOURCE: ["sources"],
  DEMAND: [],
  BREAKS: ["breaks"],
  COORDINATES: [],
  CRS: ["crs"],
  PLACES: ["places"],
  TRIPS: ["od", "run:gravity-trips", "run:trips"],
  SUSCEPTIBILITY: ["run:landslide-susceptibility"],
};

/** What the latest addition noticed, until the network changes again. */
let noticed: { network: string; revision: number; findings: Finding[] } | undefined;

/** The server reads a whole network to tell its readiness, so that is kept until the networks are read again. */
const known = new WeakMap<Network, Readiness>();

async function readinessOf(network: Network): Promise<Readiness> {
  const found = known.get(network) ?? (await ask(ReadinessDocument, { network: network.name })).network.readiness;
  const isMadeByRun = ({ data }: Lack) => REMEDIES[data].some((subject) => subject.startsWith("run:"));
  if (!found.some(({ lacks }) => lacks.some(isMadeByRun))) known.set(network, found);
  return found;
}

/** Return a parameter without the choices that need what the network lacks, or are for the other kind of network. */
function allowed(parameter: Parameter, { kind }: Network, missing: Set<MissingData>): Parameter {
  const isKept = (_: string, at: number) => {
    const choice = parameter.choices[at];
    if (parameter.name === "breakRates" && choice === "forecast") return !missing.has("BREAKS");
    return !(kind === "water" ? /_road$/ : /_(valve|pipe)$/).test(choice);
  };
  return {
    ...parameter,
    choices: parameter.choices.filter(isKept),
    choiceLabels: parameter.choiceLabels.filter(isKept),
  };
}

/** Return the analyses of a network's kind, each with what the network lacks for it and the options that it allows. */
export async function offersFor({ network }: Page): Promise<Offer[]> {
  const [analyses, readiness] = await Promise.all([declarations(), readinessOf(network)]);
  const missing = new Set(readiness.flatMap(({ lacks }) => lacks.map(({ data }) => data)));
  const needTrips = missing.has("TRIPS") ? ["congestion"] : [];
  return readiness.flatMap(({ analysis, lacks, parameters: needs, idleParameters }) => {
    const found = analyses.find(({ name }) => name === analysis);
    if (!found) return [];
    const parameters = found.parameters.map((parameter) => allowed(parameter, network, missing));
    return [
      { ...found, parameters, lacks, needs: needs as Options, idleParameters: [...idleParameters, ...needTrips] },
    ];
  });
}

/** Return whether an analysis is worth running on the network. */
export function isReady({ lacks }: Offer): boolean {
  return lacks.length === 0;
}

/** Show the network again after an addition, with what that noticed and with these changes of the state. */
export function showAddition({ network, reload }: Page, findings: Finding[], then: Changes): Promise<void> {
  noticed = { network: network.name, revision: network.revision + 1, findings };
  return arrive(reload, { fix: null, ...then });
}

/** Add to the network, and show it again with these changes of the state. */
export async function addToNetwork(page: Page, addition: Addition, then: Changes = {}): Promise<void> {
  const { network } = page;
  const variables = { ...addition, network: network.name, breaks: addition.breaks?.map(({ id }) => id) };
  const { findings } = (await ask(AddToNetworkDocument, variables)).addToNetwork;
  noteAddition(network.name, addition);
  await showAddition(page, findings, then);
}

/** Return what was noticed as something was added to the network, if that was its last change. */
export function justAdded({ network }: Page): Child {
  if (noticed?.network !== network.name || noticed.revision !== network.revision) return null;
  return noticed.findings.map(({ topic, message }) => advised(message, {}, topic === "assumed" ? "good" : "warn"));
}

/** Return the control that deals with a subject of advice at once, where the network's files are not needed for that. */
export function directControl(page: Page, subject: string): Child {
  const words = loadAction(subject);
  if (!words) return undefined;
  if (page.session.role !== "admin") return false;
  if (subject === "breaks") {
    const forecast = { tab: "analyses", analysis: "break-forecast", run: null, like: null };
    return fileButton(words, async (files) => addToNetwork(page, { breaks: await uploaded(files) }, forecast));
  }
  if (subject !== "generateValves") return undefined;
  // Made-up valves among real ones would send a crew to valves that are not there.
  if (countsOf(page.network).valve) return false;
  return task(words, "Placing valves…", () => addToNetwork(page, { generateValves: "n-1" }));
}

function remedies(page: Page, { data }: Lack, offers: Offer[]): Child[] {
  const isPossible = (subject: string) => offers.every((offer) => subject !== `run:${offer.name}` || isReady(offer));
  return REMEDIES[data].filter(isPossible).map((subject) => directControl(page, subject) ?? usualControl(subject));
}

/** Return what keeps one analysis from being offered, with the buttons that supply it. */
export function lacksOf(page: Page, offer: Offer, offers: Offer[]): Child {
  return offer.lacks.map((lack) => callout("info", lack.message, remedies(page, lack, offers)));
}

/** Return each thing that the network lacks, with the analyses that wait for it and the buttons that supply it. */
export function allLacks(page: Page, offers: Offer[]): Child {
  const lacks = new Map(offers.flatMap((offer) => offer.lacks).map((lack) => [lack.message, lack]));
  const rows = [...lacks.values()].map((lack) => {
    const waiting = offers.filter((offer) => offer.lacks.some(({ message }) => message === lack.message));
    const controls = remedies(page, lack, offers).filter(Boolean);
    return h(
      "li",
      {},
      h("b", {}, lack.message),
      h("small", {}, `Needed for: ${waiting.map(({ title }) => title).join("; ")}.`),
      controls.length > 0 && actions(controls),
    );
  });
  return rows.length > 0 && h("ul", { class: "lacks", "aria-label": "What the network lacks" }, rows);
}
