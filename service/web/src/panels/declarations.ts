/** What the server says its analyses take and give. */
import { DeclarationsDocument, type DeclarationsQuery } from "../../generated/queries";
import { ask } from "../api";

export type Analysis = DeclarationsQuery["analyses"][number];
export type Parameter = Analysis["parameters"][number];
export type TableDeclaration = Analysis["tables"][number];

let known: Analysis[] | undefined;

/** Return every analysis that the server has. It is asked only once. */
export async function declarations(): Promise<Analysis[]> {
  known ??= (await ask(DeclarationsDocument, {})).analyses;
  return known;
}
