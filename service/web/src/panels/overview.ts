/** The first screen: how resilient the network is, what to fix first, and which shut-offs are coming. */
import { Download, FileText, Wrench } from "lucide";
import { OverviewDocument, type OverviewQuery } from "../../generated/queries";
import { ask, countsOf, type Network } from "../api";
import { colouredBy } from "../colouring";
import { actions, heading, linkButton, section } from "../components";
import { button, type Child, warnings } from "../dom";
import { ago, counted, unitSystem } from "../format";
import type { Page, View } from "../page";
import type { Group, Pin, Scene } from "../scene";
import { phone, slideTo } from "../slider";
import { go } from "../state";
import { basis, boardFigures, type Summary, topActions } from "./overview-parts";
import { assessmentStatus } from "./overview-status";
import { shutoffList } from "./shutoff-list";

export type Assessment = NonNullable<OverviewQuery["network"]["assessment"]>;

const COUNTED = ["pipe", "valve", "road", "place"];

function size(network: Network): string {
  const counts = countsOf(network);
  const kinds = COUNTED.filter((kind) => counts[kind]);
  return kinds.map((kind) => counted(counts[kind], kind)).join(", ");
}

/** Return the whole network, on which a click on a pipe opens its shut-off, and one on a road its closure. */
function wholeNetwork({ network, drawing }: Page): Scene {
  const pick: Scene["pick"] = (_asset, _isAdding, { id }) => {
    if (network.kind === "water") go({ network: network.name, tab: "shutoff", pipe: id }, true);
    else go({ network: network.name, tab: "closure", road: id }, true);
  };
  return { pickable: ["link"], pick, focus: { key: "overview", points: drawing.corners } };
}

/** Return the address of one of the report's files, in the page's units. */
function inUnits(url: string): string {
  return `.${url}&units=${unitSystem().toLowerCase()}`;
}

function reportButton({ report }: Assessment): Child {
  return report && linkButton("Report", inUnits(report.url), { class: "primary", target: "_blank" }, FileText);
}

function downloads({ report }: Assessment): Child {
  if (!report) return null;
  const link = (label: string, url: string) => linkButton(label, url, { download: true }, Download);
  return section(
    "Downloads",
    actions(
      link("Report (HTML)", inUnits(report.url)),
      link("Actions (xlsx)", `.${report.actionsXlsxUrl}`),
      link("Actions (GeoPackage)", `.${report.actionsGpkgUrl}`),
    ),
  );
}

/** Return the shut-offs in progress and planned, which a road network does not have. */
async function jobs(page: Page): Promise<{ content?: Child; tally?: Child; pins: Pin[]; groups: Group[] }> {
  if (page.network.kind !== "water") return { pins: [], groups: [] };
  const { content: listed, pins, groups, plans } = await shutoffList(page);
  const content = section("Shut-offs in progress and planned", listed);
  const underWay = plans.filter(({ isUnderWay }) => isUnderWay).length;
  const words = `${counted(underWay, "shut-off")} under way, ${plans.length - underWay} planned`;
  const reveal = () => {
    if (phone.matches) slideTo("full");
    content.querySelector("button")?.focus({ preventScroll: true });
    content.scrollIntoView();
  };
  const tally = plans.length > 0 && button(words, reveal, { class: "quiet tally" }, Wrench);
  // Their titles would hide the colours of the network.
  return { content, tally, groups, pins: pins.map(({ label, ...pin }) => pin) };
}

/** Return the overview of a network. */
export async function overview(page: Page): Promise<View> {
  const { network } = page;
  const [answer, shutoffs] = await Promise.all([
    ask(OverviewDocument, { network: network.name, units: unitSystem() }),
    jobs(page),
  ]);
  const { assessment, runs } = answer.network;
  const status = assessmentStatus(page, assessment, runs[0]);
  const scene = wholeNetwork(page);
  if (!assessment) {
    const content = [heading(network.name, size(network)), status, shutoffs.content];
    return { content, scene: { ...scene, groups: shutoffs.groups, pins: shutoffs.pins } };
  }
  const source = { space: "link", run: assessment.id, table: "links", column: "lossPerYear" };
  const title = `Risk, in ${(assessment.summary as Summary).lossUnit} lost a year`;
  const [top, { groups: risk, describe }] = await Promise.all([
    topActions(page, assessment),
    colouredBy(page, source, { title, palette: "risk" }),
  ]);
  const about = `${size(network)} · assessed ${ago(new Date(assessment.createdAt))}`;
  const content = [
    heading(network.name, about, reportButton(assessment)),
    status,
    boardFigures(assessment),
    shutoffs.tally,
    warnings(assessment.warnings),
    top.content,
    shutoffs.content,
    downloads(assessment),
    basis(assessment),
  ];
  const groups = [...risk, ...shutoffs.groups];
  const pins = [...top.pins, ...shutoffs.pins];
  return { content, scene: { ...scene, title, groups, describe, pins, focus: top.focus ?? scene.focus } };
}
