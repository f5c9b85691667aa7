/** Keeps the page in step with the address bar and with the server. */
import { ask, NETWORKS, type Network, type Session } from "./api";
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

type Tab = [key: string, title: string, panel: (page: Page) => Promise<View>];

const SHARED: Tab[] = [
  ["map", "Map", explore],
  ["analyses", "Analyses", analyses],
];
const LOAD: Tab = ["load", "Load", (page) => loading(page.session, page.reload, page.network)];
const TABS: Record<Network["kind"], Tab[]> = {
  water: [["shutoff", "Shut-off", shutoff], ...SHARED, ["what-if", "What-if", whatIf], LOAD],
  road: [["closure", "Closure", closure], ...SHARED, LOAD],
};
const CHECK_EVERY_MS = 10_000;

let session: Session;
let networks: Network[] = [];
let map: NetworkMap | undefined;
let drawn: { network: Network; drawing: Drawing } | undefined;
let latest = 0;

const stamp = (network?: Network) => network && `${network.name} ${network.loadedAt} ${network.revision}`;

async function reload(): Promise<void> {
  ({ networks } = await ask<{ networks: Network[] }>(`{ ${NETWORKS} }`));
  fill(byId("banner"));
  refresh();
}

function found(network: Network, space: Space, id: string): void {
  const tab = one("tab") || TABS[network.kind][0][0];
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
    network && drawing && searchBox(drawing, spaceNames(network), (space, id) => found(network, space, id)),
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
  const tabs = TABS[network.kind];
  const [key, , panel] = tabs.find(([name]) => name === one("tab")) ?? tabs[0];
  fill(
    byId("tabs"),
    tabs.map(([name, title]) =>
      button(title, () => go({ tab: name }), { class: "tab", "aria-current": name === key ? "page" : null }),
    ),
  );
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
  return panel({ session, networks, network, drawing: drawn.drawing, map, reload });
}

async function render(): Promise<void> {
  const [panel, turn] = [byId("panel"), ++latest];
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
    const now = (await ask<{ networks: Network[] }>(`{ ${NETWORKS} }`)).networks;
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
  const query = `{ session { name role hasToken baseMap baseMapCredit } ${NETWORKS} }`;
  ({ session, networks } = await ask<{ session: Session; networks: Network[] }>(query));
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
  setInterval(() => document.hidden || checkForChanges(), CHECK_EVERY_MS);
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
