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
const SIGN_IN_AGAIN = "Your token is missing or has been revoked. Reload the page to sign in.";
/** What a proxy answers when the server behind it does not. */
const GATEWAY_FAILURES = [502, 503, 504];

/** The server or its database does not answer, so the same request may well succeed later. */
export class Unreachable extends Error {
  constructor(
    message = "The server does not answer. Check your connection, and try again.",
    readonly brief = "No connection.",
  ) {
    super(message);
  }
}

/** Return the server's response and its whole body, or throw `Unreachable`. */
export async function reach(url: string, request: RequestInit = {}): Promise<[Response, ArrayBuffer]> {
  try {
    const response = await fetch(url, request);
    return [response, await response.arrayBuffer()];
  } catch {
    throw new Unreachable();
  }
}

function parsed(response: Response, body: ArrayBuffer) {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    // A public wireless network answers with a page of its own until one has signed in to it.
    if (response.ok || GATEWAY_FAILURES.includes(response.status)) throw new Unreachable();
    throw new Error(`The server answered ${response.status}. Try again.`);
  }
}

async function send<Data>(request: RequestInit): Promise<Data> {
  const [response, body] = await reach("graphql", { method: "POST", ...request });
  const answer = parsed(response, body);
  const error = answer.errors?.[0];
  if (error?.extensions?.code === "DATABASE_UNAVAILABLE") {
    const brief = "The database does not answer.";
    throw new Unreachable(`${brief} Try again in a moment; if it lasts, tell your administrator.`, brief);
  }
  if (error) throw new Error(error.extensions?.code === "UNAUTHENTICATED" ? SIGN_IN_AGAIN : error.message);
  if (!answer.data) throw new Unreachable();
  return answer.data;
}

/** Return the server's answer to a query or mutation, or throw an error whose message is fit to be shown. */
export function ask<Data, Variables>(
  document: DocumentTypeDecoration<Data, Variables>,
  variables: NoInfer<Variables>,
  signal?: AbortSignal,
): Promise<Data> {
  const body = JSON.stringify({ query: String(document), variables });
  return send({ body, headers: { "content-type": "application/json" }, signal });
}

/** Return how many assets of each kind a network has. */
export function countsOf(network: Network): Record<string, number> {
  return network.counts as Record<string, number>;
}

/** Send a file to the server, and return the upload's id and the name that the server gives it. */
export async function upload(file: File): Promise<UploadFileMutation["uploadFile"]> {
  const form = new FormData();
  form.set("operations", JSON.stringify({ query: String(UploadFileDocument), variables: { file: null } }));
  form.set("map", '{"0": ["variables.file"]}');
  form.set("0", file);
  const { uploadFile } = await send<UploadFileMutation>({ body: form });
  return uploadFile;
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
