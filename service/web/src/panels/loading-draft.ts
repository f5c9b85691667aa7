/** An upload in the making: its files, options and corrections. It lasts as long as the browser's tab. */
import type { InspectFilesQuery, InspectFilesQueryVariables } from "../../generated/queries";
import { type Network, Unreachable, upload } from "../api";

export type Inspection = InspectFilesQuery["inspectFiles"];
export type Layer = Inspection["layers"][number];
export type LoadOptions = Omit<InspectFilesQueryVariables, "files" | "corrections">;

export interface Upload {
  id: string;
  name: string;
}

export interface ColumnCorrection {
  name: string;
  use: string;
  unit?: string;
  values: { text: string; meaning: string }[];
}

export interface Correction {
  place: string;
  role?: string;
  columns: ColumnCorrection[];
}

export interface Draft {
  name: string;
  replace: boolean;
  files: Upload[];
  /** Why other files were not taken. */
  refused: string[];
  options: LoadOptions;
  corrections: Correction[];
  /** The load that was made from it. */
  loaded?: { name: string; at: string };
}

const KEY = "cutset upload";
/** The files that go with a network, after which it is not named. */
const COMPANIONS = /\.(csv|tsv|xlsx|toml|dbf|shx|prj|cpg)$/i;
/** The roles in which one file can be given as a whole, by the subject of advice that asks for it. */
const ROLES: Record<string, string> = { od: "trips", model: "" };

function emptyDraft(): Draft {
  return { name: "", replace: false, files: [], refused: [], options: {}, corrections: [] };
}

function restored(): Draft {
  try {
    return { ...emptyDraft(), ...JSON.parse(sessionStorage.getItem(KEY) ?? "{}") };
  } catch {
    return emptyDraft();
  }
}

export const draft = restored();

/** Change the draft, and keep it for the next time that the page is opened in this tab. */
export function change(changes: Partial<Draft>): void {
  Object.assign(draft, changes);
  try {
    sessionStorage.setItem(KEY, JSON.stringify(draft));
  } catch {
    // A browser that stores nothing still has the draft until the page is closed.
  }
}

/** Forget the draft, and begin another. */
export function startOver(changes: Partial<Draft> = {}): void {
  change({ ...emptyDraft(), loaded: undefined, ...changes });
}

/** Return whether the network is the one that was loaded from the draft. */
export function isLoadedAs({ name, loadedAt }: Network): boolean {
  return draft.loaded?.name === name && draft.loaded.at === loadedAt;
}

/** Return the draft as the API takes it. */
export function request(): InspectFilesQueryVariables {
  return { ...draft.options, files: draft.files.map(({ id }) => id), corrections: draft.corrections };
}

/** Send files to the server, and return them as it names them. */
export function uploaded(files: File[]): Promise<Upload[]> {
  return Promise.all(files.map(upload));
}

/** Send files for the draft. A folder holds strays, so those that the server refuses are named and left out. */
export async function uploadedOrRefused(files: File[]): Promise<{ added: Upload[]; refused: string[] }> {
  const outcomes = await Promise.allSettled(files.map(upload));
  const added = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? [outcome.value] : []));
  const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason as Error] : []));
  const lost = errors.find((error) => error instanceof Unreachable);
  if (lost || !added.length) throw lost ?? errors[0];
  return { added, refused: errors.map(({ message }) => message) };
}

/** Put uploads in the draft, in place of any of the same names. `subject` says what they hold, if that is known. */
export function addFiles(added: Upload[], subject?: string): void {
  const files = [...draft.files.filter(({ name }) => !added.some((other) => other.name === name)), ...added];
  const main = files.find(({ name }) => !COMPANIONS.test(name)) ?? files[0];
  change({ files, name: draft.name || main.name.replace(/(\.osm)?\.\w+$/, "") });
  const role = subject && (ROLES[subject] ?? subject);
  if (!role) return;
  // The files in a zip file show their own roles, and the other parts of a shapefile have none.
  for (const { name } of added.filter(({ name }) => /\.(csv|tsv|xlsx|geojson|json|shp|gpkg)$/i.test(name)))
    correct(name, { role });
}

/** Take a file out of the draft, with the corrections of its layers. */
export function removeFile(name: string): void {
  const corrections = draft.corrections.filter(({ place }) => place !== name && !place.startsWith(`${name} `));
  change({ files: draft.files.filter((file) => file.name !== name), corrections });
}

/** Return what the user has corrected about a layer. */
export function correctionOf(place: string): Correction | undefined {
  return draft.corrections.find((correction) => correction.place === place);
}

/** Change the correction of a layer, or with null take it back. */
export function correct(place: string, changes: Partial<Correction> | null): void {
  const others = draft.corrections.filter((correction) => correction.place !== place);
  change({ corrections: changes ? [...others, { place, columns: [], ...correctionOf(place), ...changes }] : others });
}

/** Keep in the draft what has been added to its network, so that loading it again does not lose that. */
export function noteAddition(network: string, { breaks, ...options }: { breaks?: Upload[] } & LoadOptions): void {
  if (draft.loaded?.name !== network) return;
  change({ options: { ...draft.options, ...options } });
  if (breaks) addFiles(breaks, "breaks");
}
