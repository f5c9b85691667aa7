/** The step between dropping files in and loading them: how they are read, and what to check. */
import { Download, X } from "lucide";
import { InspectFilesDocument, LoadNetworkDocument } from "../../generated/queries";
import { advisedProblem, LOAD_FIELDS, LOAD_FILES, loadAction, type Setting } from "../advice";
import { ask, type Session, Unreachable } from "../api";
import { actions, fold, heading, iconButton, linkButton, list, section } from "../components";
import { button, type Child, callout, field, h } from "../dom";
import type { View } from "../page";
import { amend, go, one, refresh } from "../state";
import { dropListeners, fileButton } from "./files";
import {
  addFiles,
  change,
  draft,
  type Inspection,
  removeFile,
  request,
  startOver,
  uploadedOrRefused,
} from "./loading-draft";
import { countsText, graveFindings, otherFindings } from "./loading-findings";
import { layerList } from "./loading-layers";
import { optionFields, setOption } from "./loading-options";
import { arrive, reveal, revealSoon, tick, working } from "./working";

const FINDINGS_PER_TOPIC = 200;
const MORE_FILES = "Add more files";

/** The last inspection, which stays on the screen if a correction is refused, so that it can be taken back. */
let last: { files: string; request: string; inspection: Inspection } | undefined;

async function inspect(): Promise<Inspection | undefined> {
  const asked = { files: String(request().files), request: JSON.stringify(request()) };
  if (last?.request !== asked.request)
    last = { ...asked, inspection: (await ask(InspectFilesDocument, request())).inspectFiles };
  return last.inspection;
}

/** Return the control of the review that deals with a subject of advice. A layer is the one that the message names. */
function targetOf(subject: string, message = ""): Element | null {
  const keyed = (key?: string) => document.querySelector(`#panel [data-key="${key}"]`);
  if (subject !== "layers") return keyed(LOAD_FIELDS[subject] ?? loadAction(subject)) ?? keyed(MORE_FILES);
  const layers = [...document.querySelectorAll<HTMLElement>("[data-place]")];
  const named = layers.find(({ dataset }) => [":", " ", ","].some((end) => message.startsWith(dataset.place + end)));
  for (const columns of named?.querySelectorAll("details") ?? []) columns.open = true;
  return (named ?? layers[0])?.querySelector("select") ?? null;
}

async function add(files: File[], subject?: string): Promise<void> {
  const { added, refused } = await uploadedOrRefused(files);
  change({ refused });
  addFiles(added, subject);
  refresh();
}

const SETTING: Setting = {
  control(subject, message) {
    const words = loadAction(subject);
    if (!words) return false;
    if (subject === "generateValves") return button(words, () => setOption(subject, "n-1"));
    if (LOAD_FILES[subject]) return fileButton(words, (files) => add(files, subject));
    return button(words, () => reveal(targetOf(subject, message)));
  },
};

function fileList(): Child {
  const remove = (name: string) => {
    removeFile(name);
    refresh();
  };
  const items = draft.files.map(({ name }) => ({
    title: name,
    controls: iconButton(`Remove ${name}`, X, () => remove(name)),
  }));
  return list("Files", items);
}

function mappingLink({ mapping }: Inspection): Child {
  if (!mapping) return null;
  const href = `data:application/toml;charset=utf-8,${encodeURIComponent(mapping)}`;
  const attributes = {
    download: "mapping.toml",
    class: "quiet",
    title: "Give it with the next export of these layers.",
  };
  return linkButton("Save these choices as a mapping file", href, attributes, Download);
}

function loadForm(session: Session, reload: () => Promise<void>, isSound: boolean): Child {
  const oninput = (): void => change({ name: name.value });
  const name = h("input", { required: true, maxlength: 100, value: draft.name, "data-key": "Name", oninput });
  const replace = tick("Replace a network of this name", draft.replace, (isChecked) => change({ replace: isChecked }));
  const status = h("div");
  const mayLoad = session.role === "admin";
  const start = h("button", { class: "primary", disabled: !mayLoad || !isSound }, "Load the network");
  const load = async () => {
    const network = draft.name.trim();
    const answer = await ask(LoadNetworkDocument, { ...request(), name: network, replace: draft.replace });
    change({ loaded: { name: network, at: answer.loadNetwork.loadedAt }, replace: false });
    await arrive(reload, { network, tab: "load", loaded: "1" }, true);
  };
  const onsubmit = (event: Event) => {
    event.preventDefault();
    working(start, status, "Loading… A large network takes a minute.", load, SETTING);
  };
  const forget = () => {
    startOver();
    go({ upload: null });
  };
  return h(
    "form",
    { onsubmit, class: "card" },
    field("Name", name),
    replace.element,
    !mayLoad && callout("info", "Loading needs a token with the role admin. Ask an administrator."),
    actions(start, button("Start over", forget, { class: "quiet" })),
    status,
  );
}

/** Return the review of the draft's files. */
export async function review(session: Session, reload: () => Promise<void>): Promise<View> {
  let error: unknown;
  const inspection = await inspect().catch((refusal) => {
    if (refusal instanceof Unreachable) throw refusal;
    error = refusal;
    return last?.files === String(request().files) ? last.inspection : undefined;
  });
  error ??= inspection?.error;
  const [subject, message] = [one("fix"), one("about")];
  if (subject) {
    amend({ fix: null, about: null });
    revealSoon(() => targetOf(subject, message));
  }
  const counts = countsText(inspection?.counts.map(({ kind, count }) => [kind, count]) ?? []);
  const sound = error ? undefined : inspection;
  const settings = [fold(`Files (${draft.files.length})`, fileList(), !sound), optionFields(inspection?.kind)];
  const content = [
    heading("Check how the files are read", "Nothing is stored until you load them."),
    draft.refused.map((cause) => callout("warn", `Left out: ${cause}.`)),
    error !== undefined && error !== null && advisedProblem(error, SETTING),
    sound && h("p", { class: "headline" }, `A ${sound.kind} network of ${counts}.`),
    !!inspection?.layers.length && section("What each layer holds", layerList(inspection.layers)),
    actions(
      fileButton(MORE_FILES, (files) => add(files)),
      inspection && mappingLink(inspection),
    ),
    sound && graveFindings(sound.findings, SETTING),
    sound ? [loadForm(session, reload, true), settings] : [settings, loadForm(session, reload, false)],
    sound && otherFindings(sound.findings, sound.kind, FINDINGS_PER_TOPIC),
  ];
  const status = h("div");
  const takeMore = dropListeners(status, (files) => add(files));
  return {
    content: h("div", { class: "reviewed", ...takeMore }, status, content),
    scene: {},
    isWide: true,
    stop: "full",
  };
}
