/** Drop in a network's files, check how they are read, load them, and read the report. */
import { Download } from "lucide";
import { LoadReportDocument } from "../../generated/queries";
import { LOAD_FILES, loadAction, type Setting } from "../advice";
import { ask, countsOf, type Network, type Session } from "../api";
import { actions, heading, linkButton, section } from "../components";
import { button, type Child, callout, h, note } from "../dom";
import type { Page, View } from "../page";
import { amend, go, one } from "../state";
import { dropZone } from "./files";
import { additionKey, additions } from "./loading-additions";
import { doubtsOf } from "./loading-doubts";
import { addFiles, change, draft, isLoadedAs, startOver, uploadedOrRefused } from "./loading-draft";
import { countsText, graveFindings, otherFindings } from "./loading-findings";
import { review } from "./loading-review";
import { allLacks, directControl, isReady, justAdded, offersFor } from "./readiness";
import { revealSoon } from "./working";

/** So much of a message is enough to tell which layer it is about. */
const NAMING_LENGTH = 100;
const FORMATS = "An EPANET model with its valves, GIS layers, or roads. Drop all files at once, or a zip file.";

/** Return the place where an upload begins. With a network, its files are wanted again, to replace it. */
function firstStep(session: Session, replaced?: Network): Child {
  if (session.role === "read")
    return callout("info", "Loading needs a token with the role admin. Ask an administrator.");
  const take = async (files: File[]) => {
    const { added, refused } = await uploadedOrRefused(files);
    startOver(replaced && { name: replaced.name, replace: true });
    change({ refused });
    addFiles(added);
    go({ upload: "1" });
  };
  const isWaiting = draft.files.length > 0 && !draft.loaded && !replaced;
  return [
    dropZone("Files", "Drop files here, or choose them", FORMATS, take),
    isWaiting && actions(button(`Go on with ${draft.name}`, () => go({ upload: "1" }))),
  ];
}

/** Return the request for a network's files, which the server does not keep, to load it again with a change. */
function filesAgain(session: Session, network: Network, subject: string): View {
  const extra = LOAD_FILES[subject] ? `, together with ${LOAD_FILES[subject]}` : "";
  const content = [
    heading(`Load ${network.name} again`),
    note(`Drop in the network's files${extra}. You can check how they are read before they replace it.`),
    firstStep(session, network),
    actions(button("Cancel", () => go({ fix: null, about: null }))),
  ];
  return { content, scene: {}, stop: "full" };
}

function download(label: string, url: string): Child {
  return linkButton(label, `.${url}`, { download: true }, Download);
}

async function report(page: Page): Promise<View> {
  const { network, drawing } = page;
  const [answer, doubts, offers] = await Promise.all([
    ask(LoadReportDocument, { network: network.name }),
    doubtsOf(page),
    offersFor(page),
  ]);
  const { loadReport, reportUrl, gpkgUrl, xlsxUrl } = answer.network;
  const setting: Setting = {
    control(subject, message) {
      const words = loadAction(subject);
      const about = message.slice(0, NAMING_LENGTH);
      return directControl(page, subject) ?? (words && button(words, () => go({ fix: subject, about })));
    },
  };
  const counts = Object.entries(countsOf(network)).filter(([, count]) => count > 0);
  const ready = offers.filter(isReady).length;
  const content = h(
    "section",
    { "aria-label": "Load report", class: !one("loaded") && "later" },
    heading(`Report on ${network.name}`, `Loaded: ${countsText(counts)}.`),
    actions(
      button("Go to the overview", () => go({ network: network.name, tab: "overview" }, true), { class: "primary" }),
      button("Choose an analysis", () => go({ network: network.name, tab: "analyses" }, true)),
    ),
    justAdded(page),
    graveFindings(loadReport, setting),
    doubts.content,
    section(
      "What it can do",
      h("p", {}, `It can run ${ready === offers.length ? "all" : `${ready} of the`} ${offers.length} analyses.`),
      allLacks(page, offers),
    ),
    additions(page, offers),
    otherFindings(loadReport, network.kind),
    section(
      "Downloads",
      actions(
        loadReport.length > 0 && download("The report as a GIS layer", reportUrl),
        drawing.placement !== "LAYOUT" && download("The network as GeoPackage", gpkgUrl),
        download("The network as xlsx", xlsxUrl),
      ),
    ),
  );
  return { content, scene: doubts.scene };
}

/** Return the step of an upload that the state asks for, or else the network's report and a place to drop files. */
export async function loading(
  session: Session,
  reload: () => Promise<void>,
  network?: Network,
  page?: Page,
): Promise<View> {
  if (one("upload") && draft.files.length) return review(session, reload);
  if (!network || !page) return { content: [heading("Load a network"), firstStep(session)], scene: {} };
  const subject = one("fix");
  const key = additionKey(page, subject);
  if (subject && !key) {
    if (!isLoadedAs(network) || !draft.files.length) return filesAgain(session, network, subject);
    change({ name: network.name, replace: true });
    amend({ upload: "1" });
    return review(session, reload);
  }
  const view = await report(page);
  if (subject) {
    amend({ fix: null, about: null });
    revealSoon(() => document.querySelector(`#panel [data-key="${key}"]`));
  }
  const another = [heading(one("loaded") ? "Load another network" : "Load a network"), firstStep(session)];
  if (one("loaded")) return { ...view, content: [view.content, h("div", { class: "later" }, another)], stop: "half" };
  return { ...view, content: [another, view.content] };
}
