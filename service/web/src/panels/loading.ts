/** Drop in a network's files, and read the report. */
import { LoadNetworkDocument, LoadReportDocument } from "../../generated/queries";
import { ask, countsOf, type Network, type Session, upload } from "../api";
import { attempt, type Child, field, fill, h, note, select, warnings } from "../dom";
import { counted, shown } from "../format";
import type { View } from "../page";
import { go } from "../state";

const TOPICS: Record<string, string> = {
  misfit: "Rows that do not fit, left out",
  island: "Islands",
  valves: "Valves",
  assumed: "Assumed",
  loose: "Loose ends",
  dropped: "Dropped",
  snapped: "Snapped",
  ignored: "Ignored",
};
const FINDINGS_SHOWN = 50;

async function report(network: Network): Promise<Child> {
  const found = (await ask(LoadReportDocument, { network: network.name })).network;
  const counts = Object.entries(countsOf(network)).map(([kind, count]) => counted(count, kind.replace("_", " ")));
  const topics = Object.entries(TOPICS).map(([topic, title]) => {
    const messages = found.loadReport
      .filter((finding) => finding.topic === topic)
      .map(({ message }) => h("li", {}, message));
    const more = messages.length > FINDINGS_SHOWN && h("li", {}, "The download has the rest.");
    return (
      messages.length > 0 &&
      h(
        "details",
        { open: messages.length <= 8 },
        h("summary", {}, `${title} (${shown(messages.length)})`),
        h("ul", {}, messages.slice(0, FINDINGS_SHOWN), more),
      )
    );
  });
  return h(
    "section",
    { "aria-label": "Load report" },
    h("h2", {}, `Report on ${network.name}`),
    h("p", {}, `Loaded: ${counts.join(", ")}.`),
    found.loadReport.length
      ? [
          topics,
          h("p", {}, h("a", { href: `.${found.exportUrl}`, download: true }, "Download the report as a GIS layer")),
        ]
      : note("Nothing needs your attention."),
  );
}

function form(reload: () => Promise<void>): Child {
  let files: File[] = [];
  const name = h("input", { required: true, maxlength: 100 });
  const crs = h("input", { placeholder: "EPSG:32616" });
  const replace = h("input", { type: "checkbox" });
  const valves = select(
    "Generated valves",
    [
      ["", "None"],
      ["n-1", "All but one at each crossing"],
      ["n", "All at each crossing"],
    ],
    "",
  );
  const chosen = h("b");
  const status = h("div");
  const start = h("button", { class: "primary" }, "Load");
  const add = (given: FileList | null | undefined) => {
    const added = [...(given ?? [])];
    files = [...files.filter((file) => !added.some((other) => other.name === file.name)), ...added];
    // The network is named after its model or its layers, rather than after a table that goes with them.
    const mainFile = files.find((file) => !/\.(csv|tsv|xlsx|toml)$/i.test(file.name)) ?? files[0];
    if (mainFile && !name.value) name.value = mainFile.name.replace(/\.\w+$/, "");
    fill(chosen, files.map((file) => file.name).join(", "));
  };
  const picker = h("input", {
    type: "file",
    multiple: true,
    "aria-label": "Files",
    onchange: (): void => add(picker.files),
  });
  const ondrop = (event: Event) => {
    event.preventDefault();
    add((event as DragEvent).dataTransfer?.files);
  };
  const onsubmit = (event: Event) => {
    event.preventDefault();
    attempt(start, status, "Loading… A large network takes a minute.", async () => {
      if (!files.length) throw new Error("Drop in or choose the network's files first.");
      const options = {
        name: name.value.trim(),
        replace: replace.checked,
        crs: crs.value.trim() || null,
        generateValves: valves.value || null,
      };
      await ask(LoadNetworkDocument, { ...options, files: await Promise.all(files.map(upload)) });
      await reload();
      go({ network: options.name, tab: "load" }, true);
    });
  };
  const onreset = () => {
    files = [];
    fill(chosen);
  };
  return h(
    "form",
    { onsubmit, onreset, ondrop, ondragover: (event) => event.preventDefault() },
    h(
      "label",
      { class: "drop" },
      "Drop an INP file and a valve table here, or GIS layers, or roads; or click to choose.",
      picker,
      chosen,
    ),
    field("Name", name),
    field("Coordinate system", crs, "Only if the files do not state it."),
    field("Generated valves", valves, "For a trial on a network that has no valve data."),
    h("label", { class: "tick" }, replace, "Replace a network of this name"),
    h("div", { class: "actions" }, start, h("button", { type: "reset" }, "Clear")),
    status,
  );
}

/** Return the panel with a network's load report, and the form that loads another. */
export async function loading(session: Session, reload: () => Promise<void>, network?: Network): Promise<View> {
  const refusal = warnings(["Loading needs a token with the role admin. Ask an administrator."]);
  return {
    content: [
      network && (await report(network)),
      h("h2", {}, "Load a network"),
      session.role === "admin" ? form(reload) : refusal,
    ],
    scene: {},
  };
}
