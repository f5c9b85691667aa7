/** Keeps the page in step with the address bar and with the server. */
import { NetworksDocument, StartDocument } from "../generated/queries";
import { ask, type Network, type Session } from "./api";
import { button, byId, fill, h, note, problem, select, warnings } from "./dom";
import { Drawing, type Space } from "./drawing";
import { legend } from "./legend";
import { NetworkMap } from "./map";
import type { Page, View } from "./page";
import { analyses } from "./panels/analyses";
import { closure } from "./panels/closure";
import { explore, spaceNames } from "./panels/explore";
import { loading } from "./panels/loading";
import { shutoff } from "./panels/shutoff";
import { whatIf } from "./panels/what-if";
import { searchBox } from "./search";
import { go, one, refresh } from "./state";

interface Tab {
  key: string;
  title: string;
  panel: (page: Page) => Promise<View>;
}

const SHUTOFF: Tab = { key: "shutoff", title: "Shut-off", panel: shutoff };
const CLOSURE: Tab = { key: "closure", title: "Closure", panel: closure };
const MAP: Tab = { key: "map", title: "Map", panel: explore };
const ANALYSES: Tab = { key: "analyses", title: "Analyses", panel: analyses };
const WHAT_IF: Tab = { key: "what-if", title: "What-if", panel: whatIf };
const LOAD: Tab = { key: "load", title: "Load", panel: (page) => loading(page.session, page.reload, page.network) };
const CHECK_EVERY_MS = 10_000;

let session: Session;
let networks: Network[] = [];
let map: NetworkMap | undefined;
let drawn: { network: Network; drawing: Drawing } | undefined;
/** Counts the renderings, so that a slow one cannot paint over one that began later. */
let latest = 0;

function tabsOf(network: Network): Tab[] {
  if (network.kind === "water") return [SHUTOFF, MAP, ANALYSES, WHAT_IF, LOAD];
  return [CLOSURE, MAP, ANALYSES, LOAD];
}

/** Return a text that changes whenever the network does. */
function stamp(network?: Network): string | undefined {
  return network && `${network.name} ${network.loadedAt} ${network.revision}`;
}

async function fetchNetworks(): Promise<Network[]> {
  const answer = await ask(NetworksDocument, {});
  return answer.networks;
}

async function reload(): Promise<void> {
  networks = await fetchNetworks();
  fill(byId("banner"));
  refresh();
}

function goToAsset(network: Network, space: Space, id: string): void {
  const tab = one("tab") || tabsOf(network)[0].key;
  if (space === "link" && tab === "shutoff") go({ pipe: id, failed: null });
  else if (space === "link" && tab === "what-if") go({ pipe: id });
  else if (space === "link" && tab === "closure") go({ road: id, found: id });
  else go({ tab: "map", space, id, found: id });
}

function drawHeader(network?: Network, drawing?: Drawing): void {
  const names = networks.map(({ name, forkOf }): [string, string] => [name, forkOf ? `${name} (fork)` : name]);
  fill(
    byId("top"),
    h("h1", {}, "Cutset"),
    names.length > 0 &&
      select("Network", network ? names : [["", "Choose a network"], ...names], network?.name ?? "", (name) =>
        go({ network: name }, true),
      ),
    network && drawing && searchBox(drawing, spaceNames(network), (space, id) => goToAsset(network, space, id)),
    drawing && map && button("Whole network", () => map?.fit(drawing.nodes)),
    h("a", { href: "graphql", target: "_blank" }, "GraphQL"),
    session.hasToken &&
      h(
        "form",
        { method: "post", action: "sign-in" },
        h("button", { title: `${session.name}, ${session.role}` }, "Sign out"),
      ),
  );
}

async function viewOf(network: Network | undefined, isLatest: () => boolean): Promise<View | undefined> {
  if (!network) {
    drawn = undefined;
    drawHeader();
    fill(byId("tabs"));
    await map?.draw(undefined, true);
    const view = await loading(session, reload);
    const cause = one("network")
      ? `There is no network named ${one("network")}. Choose another above, or load it here.`
      : "There is no network yet. Load one here, or run `cutset demo` for two examples.";
    return { ...view, content: [warnings([cause]), view.content] };
  }
  const tabs = tabsOf(network);
  const current = tabs.find(({ key }) => key === one("tab")) ?? tabs[0];
  const tabButton = (tab: Tab) =>
    button(tab.title, () => go({ tab: tab.key }), { class: "tab", "aria-current": tab === current ? "page" : null });
  fill(byId("tabs"), tabs.map(tabButton));
  if (!drawn || stamp(drawn.network) !== stamp(network)) {
    const keepsView = drawn?.network.name === network.name && drawn.network.loadedAt === network.loadedAt;
    drawHeader(network);
    fill(byId("panel"), note(`Drawing ${network.name}…`));
    const drawing = await Drawing.of(network.name);
    if (!isLatest()) return;
    drawn = { network, drawing };
    drawHeader(network, drawing);
    await map?.draw(drawing, keepsView);
  }
  return current.panel({ session, networks, network, drawing: drawn.drawing, map, reload });
}

async function render(): Promise<void> {
  const panel = byId("panel");
  latest += 1;
  const turn = latest;
  const focused = document.activeElement?.getAttribute("data-key");
  const network = one("network") ? networks.find(({ name }) => name === one("network")) : networks[0];
  if (network && !one("network"))
    history.replaceState(
      null,
      "",
      `?${new URLSearchParams({ network: network.name })}${location.search.replace("?", "&")}`,
    );
  panel.setAttribute("aria-busy", "true");
  fill(byId("sheet"));
  const view = await viewOf(network, () => turn === latest).catch((error): View => {
    const actions = [
      button("Try again", () => reload().catch(refresh)),
      button("Start over", () => go({ network: one("network") }, true)),
    ];
    return { content: problem(error, actions), scene: {} };
  });
  if (!view || turn !== latest) return;
  document.title = network ? `${network.name} · Cutset` : "Cutset";
  byId("side").classList.toggle("wide", view.isWide === true);
  fill(panel, view.content);
  fill(byId("legend"), drawn && map && legend(drawn.drawing, view.scene));
  await map?.show(view.scene);
  panel.setAttribute("aria-busy", "false");
  if (focused && document.activeElement === document.body)
    document.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`)?.focus();
}

/** An operator keeps the page open for days, and must not act on a network that has changed since. */
async function checkForChanges(): Promise<void> {
  try {
    const now = await fetchNetworks();
    const isStale = drawn && stamp(now.find(({ name }) => name === drawn?.network.name)) !== stamp(drawn.network);
    if (!isStale) fill(byId("banner"));
    else if (!byId("banner").querySelector("button"))
      fill(
        byId("banner"),
        "This network has changed since it was drawn, so what you see may be wrong. ",
        button("Show the latest", reload),
      );
    if (!drawn && !networks.length && now.length) await reload();
  } catch (error) {
    fill(byId("banner"), `${(error as Error).message} What you see may be out of date.`);
  }
}

async function start(): Promise<void> {
  ({ session, networks } = await ask(StartDocument, {}));
  try {
    map = new NetworkMap(byId("map"), session);
  } catch {
    fill(
      byId("map"),
      warnings(["This browser cannot draw the map, which needs WebGL 2. Find assets by id instead; all else works."]),
    );
  }
  addEventListener("popstate", render);
  addEventListener("focus", checkForChanges);
  setInterval(() => {
    if (!document.hidden) checkForChanges();
  }, CHECK_EVERY_MS);
  await render();
}

start().catch((error) =>
  fill(
    byId("panel"),
    problem(
      error,
      button("Try again", () => location.reload()),
    ),
  ),
);
