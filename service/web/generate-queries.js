// Checks every .graphql file of the page against schema.graphql, and writes generated/queries.ts with their types.
import { globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { codegen } from "@graphql-codegen/core";
import * as typedDocuments from "@graphql-codegen/typed-document-node";
import * as operations from "@graphql-codegen/typescript-operations";
import { buildASTSchema, concatAST, parse, Source, validate } from "graphql";

const OUTPUT = "generated/queries.ts";

function parseFile(path) {
  return parse(new Source(readFileSync(path, "utf8"), path));
}

const schema = parseFile("../../schema.graphql");
const schemaAst = buildASTSchema(schema);
const document = concatAST(globSync("src/**/*.graphql").sort().map(parseFile));

const errors = validate(schemaAst, document);
if (errors.length > 0) {
  console.error(errors.join("\n\n"));
  process.exit(1);
}

const text = await codegen({
  filename: OUTPUT,
  schema,
  schemaAst,
  documents: [{ document }],
  pluginMap: { operations, typedDocuments },
  plugins: [{ operations: {} }, { typedDocuments: {} }],
  config: {
    // Queries stay strings, so that the page needs no GraphQL library.
    documentMode: "string",
    useTypeImports: true,
    strictScalars: true,
    scalars: { Date: "string", DateTime: "string", JSON: "unknown", Upload: "File | null" },
  },
});
mkdirSync("generated", { recursive: true });
writeFileSync(OUTPUT, text);
