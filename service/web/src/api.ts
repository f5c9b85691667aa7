/**
 * The GraphQL API, which is all that the page talks to.
 *
 * Queries stand in .graphql files beside the modules that use them, and get their types from the schema. The schema
 * says nothing of what a JSON field holds, so the module that reads one states that itself.
 */
import type { DocumentTypeDecoration } from "@graphql-typed-document-node/core";
import {
  type NetworkFragment,
  type StartQuery,
  TableDocument,
  type TableQuery,
  type TableQueryVariables,
  UploadFileDocument,
  type UploadFileMutation,
} from "../generated/queries";
import type { Value } from "./format";

export type Network = NetworkFragment;
export type Session = StartQuery["session"];
export type Table = Omit<TableQuery["run"]["table"], "rows"> & { rows: Value[][] };
export type TableOptions = Omit<TableQueryVariables, "run" | "name">;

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

/** Return the server's answer to a query or mutation, or throw an error whose message is fit to be shown. */
export function ask<Data, Variables>(
  document: DocumentTypeDecoration<Data, Variables>,
  variables: NoInfer<Variables>,
): Promise<Data> {
  const body = JSON.stringify({ query: String(document), variables });
  return send(body, { "content-type": "application/json" });
}

/** Return how many assets of each kind a network has. */
export function countsOf(network: Network): Record<string, number> {
  return network.counts as Record<string, number>;
}

/** Send a file to the server, and return the id of the upload. */
export async function upload(file: File): Promise<string> {
  const form = new FormData();
  form.set("operations", JSON.stringify({ query: String(UploadFileDocument), variables: { file: null } }));
  form.set("map", '{"0": ["variables.file"]}');
  form.set("0", file);
  const { uploadFile } = await send<UploadFileMutation>(form);
  return uploadFile.id;
}

/** Return one page of a run's table. */
export async function tableOf(run: string, name: string, options: TableOptions): Promise<Table> {
  const answer = await ask(TableDocument, { run, name, ...options });
  return answer.run.table as Table;
}

/** Return every row of some columns of a run's table, or only the rows of some assets. */
export async function wholeTable(run: string, name: string, columns: string[], ids?: string[]): Promise<Value[][]> {
  let rows: Value[][] = [];
  let page: Table;
  do {
    page = await tableOf(run, name, { columns, ids, first: LARGEST_PAGE, offset: rows.length });
    rows = rows.concat(page.rows);
  } while (rows.length < page.totalCount);
  return rows;
}
