/** What the server says its analyses take and give. */
import { ask, type Column } from "../api";
import type { Value } from "../format";

export interface Parameter {
  name: string;
  type: Column["type"] | "choice" | "file";
  isList: boolean;
  choices: string[];
  default: Value;
  least: number | null;
  most: number | null;
  description: string;
}

export interface TableDeclaration {
  name: string;
  description: string;
  space: string | null;
  columns: Column[];
}

export interface Analysis {
  name: string;
  description: string;
  kinds: string[];
  makesPlan: boolean;
  parameters: Parameter[];
  tables: TableDeclaration[];
  summary: Column[];
}

const QUERY = `{ analyses { name description kinds makesPlan summary { name type description }
  parameters { name type isList choices default least most description }
  tables { name description space columns { name type description } } } }`;
let known: Analysis[] | undefined;

export async function declarations(): Promise<Analysis[]> {
  known ??= (await ask<{ analyses: Analysis[] }>(QUERY)).analyses;
  return known;
}
