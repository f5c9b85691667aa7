/** Keeps the page in step with the address bar and with the server. */
import { NetworksDocument, StartDocument } from "../generated/queries";
import { ask, type Network, type Session, Unreachable } from "./api";
import { clearBanner, sayChanged, sayLost, sayRefused } from "./banner";
import { button, byId, callout, fill, problem, prose, warnings } from "./dom";
import { Drawing } from "./drawing";
import { keepEntries } from "./entries";
import { setUnitRules, setUnitSystem } from "./format";
import { drawHeader } from "./header";
import { legend } from "./legend";
import { NetworkMap } from "./map";
import type { View } from "./page";
import { loading } from "./panels/loading";
import { searchBox } from "./search";
import { phone, revealMap, slideTo, startSlider } from "./slider";
import { amend, go, one, onlyUnitsChanged, refresh } from "./state";
import { currentTab, drawTabs } from "./tabs";

/** A view as it was put on the screen. */
interface Answer {
  address: string;
  view: View;
  at: Date;
  drawing?: Drawing;
}

const CHECK_EVERY_MS = 10_000;
/** A weak signal leaves a request hanging for minutes, so a check gives up sooner. */
const CHECK_WITHIN_MS = 15_000;
const ANSWERS_KEPT = 5;

let session: Session;
let networks: Network[] = [];
let map: NetworkMap | undefined;
let drawn: { network: Network; drawing: Drawing } | undefined;
/** Counts the renderings, so that a slow one cannot paint over one that began later. */
let latest = 0;
/** The latest answers, for when the connection is lost. The first is on the screen. */
let answers: Answer[] = [];
/** Why the server is out of reach, while it is. */
let lost: Unreachable | undefined;
/** Whether a rendering has failed for want of the server, and is to be tried again. */
let isWaiting = false;
/** What the panel is about. When that changes, the panel starts again from its top. */
let subject = { tab: "", title: "" };

/** Return a text that changes whenever the network does. */
function stamp(network?: Network): string | undefined {
  return network && `${network.name} ${network.loadedAt} ${network.revision}`;
}

async function reload(): Promise<void> {
  ({ networks } = await ask(NetworksDocument, {}));
  clearBanner();
  refresh();
}

function currentNetwork(): Network | undefined {
  return one("network") ? networks.find(({ name }) => name === one("network")) : networks[0];
}

/** Return the units that the user has chosen, or else those that the network came in. */
function unitsOf(network?: Network): Network["units"] {
  const chosen = one("units").toUpperCase();
  return chosen === "US" || chosen === "METRIC" ? chosen : (network?.units ?? "METRIC");
}

async function firstLoad(): Promise<View> {
  drawn = undefined;
  fill(byId("find"));
  await map?.draw(undefined, true);
  const view = await loading(session, reload);
  const cause = one("network")
    ? warnings([`There is no network named ${one("network")}. Choose another above, or load it here.`])
    : callout("info", prose("There is no network yet. Load one here, or run `cutset demo` for two examples."));
  return { ...view, content: [cause, view.content], stop: "full" };
}

function markLeaving(isLeaving: boolean): void {
  document.querySelector("main")?.classList.toggle("leaving", isLeaving);
}

async function viewOf(network: Network | undefined, isLatest: () => boolean): Promise<View | undefined> {
  if (!network) return firstLoad();
  if (!drawn || stamp(drawn.network) !== stamp(network)) {
    const keepsView = drawn?.network.name === network.name && drawn.network.loadedAt === network.loadedAt;
    if (drawn && drawn.network.name !== network.name) markLeaving(true);
    const drawing = await Drawing.of(network.name);
    if (!isLatest()) return;
    drawn = { network, drawing };
    fill(byId("find"), searchBox(network, drawing));
    await map?.draw(drawing, keepsView);
  }
  return currentTab(network).panel({ session, networks, network, drawing: drawn.drawing, map, reload });
}

function failure(error: unknown): View {
  const tryAgain = button("Try again", () => reload().catch(refresh));
  const startOver = button("Start over", () => go({ network: one("network") }, true));
  return { content: problem(error, tryAgain, startOver), scene: {}, stop: "half" };
}

/** Put a view on the screen, in the frame that the address asks for. */
async function paint(view: View): Promise<void> {
  const panel = byId("panel");
  const network = currentNetwork();
  const tab = network && currentTab(network);
  const focused = document.activeElement?.getAttribute("data-key");
  document.title = network ? `${tab?.title} · ${network.name} · Cutset` : "Cutset";
  drawHeader(session, networks, network);
  drawTabs(network);
  markLeaving(false);
  byId("side").classList.toggle("wide", view.isWide === true);
  fill(byId("sheet"));
  fill(panel, view.content);
  fill(byId("notice"), network?.notice);
  const before = subject;
  subject = { tab: tab?.key ?? "none", title: panel.querySelector("h2")?.textContent ?? "" };
  if (subject.tab !== before.tab || subject.title !== before.title) {
    panel.scrollTop = 0;
    if (view.stop || subject.tab !== before.tab) slideTo(view.stop ?? tab?.stop ?? "low");
    else if (view.scene.focus) revealMap();
  }
  fill(byId("legend"), drawn && map && legend(drawn.drawing, view.scene));
  await map?.show(view.scene);
  if (focused && document.activeElement === document.body) {
    const again = document.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`);
    if (again) again.focus();
    else if (!phone.matches) panel.focus({ preventScroll: true });
  }
}

function remember(answer: Answer): void {
  const others = answers.filter(({ address, drawing }) => address !== answer.address && drawing === answer.drawing);
  answers = [answer, ...others].slice(0, ANSWERS_KEPT);
}

function showLoss(): void {
  if (!lost) return;
  const [shown] = answers;
  const drop = () => {
    latest += 1;
    isWaiting = false;
    history.replaceState(null, "", shown.address);
    byId("panel").setAttribute("aria-busy", "false");
    setUnitSystem(unitsOf(currentNetwork()));
    drawHeader(session, networks, currentNetwork());
    showLoss();
  };
  sayLost(lost.brief, shown?.at, shown && shown.address !== location.search ? drop : undefined);
}

/** Keep the last answer on the screen, or bring back an earlier one if that is what was asked for. */
async function makeDo(error: Unreachable): Promise<void> {
  lost = error;
  isWaiting = true;
  markLeaving(false);
  const usable = answers.filter(({ drawing }) => drawing === drawn?.drawing);
  const earlier = usable.find(({ address }) => address === location.search);
  if (!usable.length) {
    answers = [];
    await paint(failure(error));
  } else if (earlier && earlier !== answers[0]) {
    remember(earlier);
    await paint(earlier.view);
  }
}

async function render(): Promise<void> {
  latest += 1;
  const turn = latest;
  const isLatest = () => turn === latest;
  const network = currentNetwork();
  if (network) {
    const { key, impliedBy } = currentTab(network);
    amend(impliedBy ? { network: network.name, tab: key } : { network: network.name });
    // What was looked up on the way to a shut-off must not stand in for a later one.
    if (key !== "shutoff") amend({ asset: null });
    if (key !== "shutoff" && key !== "closure") amend({ point: null });
  }
  setUnitSystem(unitsOf(network));
  byId("panel").setAttribute("aria-busy", "true");
  showLoss();
  try {
    const view = await viewOf(network, isLatest);
    if (!view || !isLatest()) return;
    isWaiting = false;
    const restoreEntries = answers.length > 0 && onlyUnitsChanged(answers[0].address) && keepEntries(byId("panel"));
    remember({ address: location.search, view, at: new Date(), drawing: drawn?.drawing });
    await paint(view);
    if (restoreEntries && isLatest()) restoreEntries();
    if (lost) checkForChanges();
  } catch (error) {
    if (!isLatest()) return;
    if (error instanceof Unreachable) await makeDo(error);
    else {
      answers = [];
      await paint(failure(error));
    }
  }
  showLoss();
  if (isLatest()) byId("panel").setAttribute("aria-busy", "false");
}

/** An operator keeps the page open for days, and must not act on a network that has changed since. */
async function checkForChanges(): Promise<void> {
  let now: Network[];
  try {
    ({ networks: now } = await ask(NetworksDocument, {}, AbortSignal.timeout(CHECK_WITHIN_MS)));
  } catch (error) {
    lost = error instanceof Unreachable ? error : undefined;
    if (lost) showLoss();
    else sayRefused(error as Error);
    return;
  }
  const isRequestStuck = lost && answers.length > 0 && answers[0].address !== location.search;
  lost = undefined;
  const isStale = drawn && stamp(now.find(({ name }) => name === drawn?.network.name)) !== stamp(drawn.network);
  if (isWaiting || isRequestStuck || (!networks.length && now.length)) {
    networks = now;
    isWaiting = false;
    clearBanner();
    refresh();
  } else if (isStale) sayChanged(() => reload().catch(checkForChanges));
  else clearBanner();
}

async function start(): Promise<void> {
  const answer = await ask(StartDocument, {});
  ({ session, networks } = answer);
  setUnitRules(answer.units);
  try {
    map = new NetworkMap(byId("map"));
  } catch {
    fill(
      byId("map"),
      warnings(["This browser cannot draw the map, which needs WebGL 2. Use the search box instead; all else works."]),
    );
  }
  startSlider((bottom) => map?.pad({ bottom }));
  addEventListener("popstate", render);
  phone.addEventListener("change", () => drawHeader(session, networks, currentNetwork()));
  for (const event of ["focus", "online", "offline"]) addEventListener(event, checkForChanges);
  setInterval(() => {
    if (!document.hidden) checkForChanges();
  }, CHECK_EVERY_MS);
  await render();
}

function open(): void {
  start().catch((error) => {
    const tryAgain = button("Try again", () => location.reload());
    fill(byId("panel"), problem(error, tryAgain));
    byId("panel").setAttribute("aria-busy", "false");
    if (error instanceof Unreachable && !session) setTimeout(open, CHECK_EVERY_MS);
  });
}

open();
