/** What the server says its analyses take and give. */
import { DeclarationsDocument, type DeclarationsQuery, type UnitSystem } from "../../generated/queries";
import { learnNames } from "../advice";
import { ask } from "../api";
import { unitSystem } from "../format";

export type Analysis = DeclarationsQuery["analyses"][number];
export type Parameter = Analysis["parameters"][number];
export type TableDeclaration = Analysis["tables"][number];
/** The parameters of a run, by name. */
export type Options = Record<string, unknown>;

const known = new Map<UnitSystem, Analysis[]>();

/** Return an analysis whose options name no metric length beside a field in feet or miles. */
function inUsWords(analysis: Analysis): Analysis {
  const reworded = (text: string) => text.replace(/\b(a|per) metre/, "$1 foot").replace("a kilometre", "a mile");
  const parameters = analysis.parameters.map((parameter) => ({
    ...parameter,
    label: reworded(parameter.label),
    description: parameter.unit.factor === 1 ? parameter.description : reworded(parameter.description),
  }));
  return { ...analysis, parameters };
}

async function fetchDeclarations(units: UnitSystem): Promise<Analysis[]> {
  const { analyses } = await ask(DeclarationsDocument, { units });
  return units === "US" ? analyses.map(inUsWords) : analyses;
}

/** Return every analysis that the server has, in the page's units. It is asked only once for each. */
export async function declarations(): Promise<Analysis[]> {
  const units = unitSystem();
  const analyses = known.get(units) ?? (await fetchDeclarations(units));
  known.set(units, analyses);
  learnNames(analyses);
  return analyses;
}

/** Return the analysis of this name. */
export async function declarationOf(name: string): Promise<Analysis> {
  const found = (await declarations()).find((analysis) => analysis.name === name);
  if (!found) throw new Error(`There is no analysis named ${name}.`);
  return found;
}

/** Return the labels of an analysis's parameters, by their names. */
export function labelsOf({ parameters }: Analysis): Record<string, string> {
  return Object.fromEntries(parameters.map(({ name, label }) => [name, label]));
}
