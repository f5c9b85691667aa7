/** GraphiQL, on this server's own endpoint. */
import { createGraphiQLFetcher } from "@graphiql/toolkit";
import { GraphiQL } from "graphiql";
import { createClient } from "graphql-ws";
import { createElement } from "react";
import { createRoot } from "react-dom/client";

const url = location.origin + location.pathname;
const fetcher = createGraphiQLFetcher({
  url,
  enableIncrementalDelivery: false,
  wsClient: createClient({ url: url.replace("http", "ws") }),
});
const defaultQuery = "{\n  networks {\n    name\n    kind\n    revision\n  }\n}\n";
createRoot(document.body.children[0]).render(createElement(GraphiQL, { fetcher, defaultQuery }));
