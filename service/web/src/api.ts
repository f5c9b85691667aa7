/** The GraphQL API, which is all that the page talks to. */
import type { Value } from "./format";

export interface Column {
  name: string;
  type: "boolean" | "integer" | "number" | "text";
  description: string;
}

export interface Network {
  name: string;
  kind: "water" | "road";
  revision: number;
  loadedAt: string;
  forkOf: string | null;
  hasGeneratedValves: boolean;
  counts: Record<string, number>;
}

export interface Session {
  name: string;
  role: "read" | "analyse" | "admin";
  hasToken: boolean;
  baseMap: string | null;
  baseMapCredit: string | null;
}

export interface Table {
  totalCount: number;
  columns: string[];
  rows: Value[][];
  url: string;
}

export const NETWORKS = "networks { name kind revision loadedAt forkOf hasGeneratedValves counts }";
const LARGEST_PAGE = 10_000;
const ADVICE: Record<string, string> = {
  UNAUTHENTICATED: "Your token is missing or has been revoked. Reload the page to sign in.",
  DATABASE_UNAVAILABLE: "The database does not answer. Try again in a moment; if it lasts, run `cutset doctor`.",
};

async function send<Data>(body: BodyInit, headers: HeadersInit = {}): Promise<Data> {
  const response = await fetch("graphql", { method: "POST", body, headers }).catch(() => {
    throw new Error("The server does not answer. Check that `cutset serve` is running, then try again.");
  });
  const answer = await response
    .json()
    .catch(() => ({ errors: [{ message: `The server answered ${response.status}. Try again.` }] }));
  const error = answer.errors?.[0];
  if (error) throw new Error(ADVICE[error.extensions?.code] ?? error.message);
  return answer.data;
}

export function ask<Data>(query: string, variables: object = {}): Promise<Data> {
  return send(JSON.stringify({ query, variables }), { "content-type": "application/json" });
}

/** Some fields of one network. `declared` lists any variables beside its name. */
export async function ofNetwork<Data>(
  name: string,
  fields: string,
  declared = "",
  variables: object = {},
): Promise<Data> {
  const query = `query($name: String! ${declared}) { network(name: $name) { ${fields} } }`;
  return (await ask<{ network: Data }>(query, { name, ...variables })).network;
}

export async function upload(file: File): Promise<string> {
  const form = new FormData();
  const query = "mutation($file: Upload!) { uploadFile(file: $file) { id } }";
  form.set("operations", JSON.stringify({ query, variables: { file: null } }));
  form.set("map", '{"0": ["variables.file"]}');
  form.set("0", file);
  return (await send<{ uploadFile: { id: string } }>(form)).uploadFile.id;
}

export interface TableOptions {
  ids?: string[];
  columns?: string[];
  orderBy?: string;
  descending?: boolean;
  first: number;
  offset?: number;
}

export async function tableOf(run: string, name: string, options: TableOptions): Promise<Table> {
  const query = `query($run: String!, $name: String!, $ids: [String!], $columns: [String!], $orderBy: String,
      $descending: Boolean! = false, $first: Int!, $offset: Int! = 0) { run(id: $run) {
    table(name: $name, ids: $ids, columns: $columns, orderBy: $orderBy, descending: $descending, first: $first,
      offset: $offset) { totalCount columns rows url } } }`;
  return (await ask<{ run: { table: Table } }>(query, { run, name, ...options })).run.table;
}

/** Every row of some columns. */
export async function wholeTable(run: string, name: string, columns: string[], ids?: string[]): Promise<Value[][]> {
  let rows: Value[][] = [];
  for (let total = 1; rows.length < total; ) {
    const page = await tableOf(run, name, { columns, ids, first: LARGEST_PAGE, offset: rows.length });
    rows = rows.concat(page.rows);
    total = page.totalCount;
  }
  return rows;
}
