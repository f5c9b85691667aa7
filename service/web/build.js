// Bundles the map page and GraphiQL into the Python package, with the licences of what they contain.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const outdir = "../cutset/api/static";
rmSync(outdir, { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: {
    app: "src/main.ts",
    style: "src/style.css",
    graphiql: "src/graphiql.ts",
    "graphiql-style": "graphiql/graphiql.css",
    worker: "maplibre-gl/dist/maplibre-gl-worker.mjs",
  },
  outdir,
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  loader: { ".woff2": "file" },
  metafile: true,
  logLevel: "error",
});
for (const page of ["index.html", "graphiql.html"]) writeFileSync(`${outdir}/${page}`, readFileSync(`src/${page}`));

const folders = Object.keys(metafile.inputs).map((path) => path.match(/.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0]);
const licences = [...new Set(folders)].filter(Boolean).map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
});
writeFileSync(`${outdir}/licences.txt`, licences.join("\n\n"));
