/** The tasks that the page offers for a network, and which of them a link asks for. */
import {
  ChartColumn,
  Construction,
  FlaskConical,
  Gauge,
  type IconNode,
  Layers,
  ListChecks,
  Upload,
  Wrench,
} from "lucide";
import type { Network } from "./api";
import { button, byId, fill } from "./dom";
import type { Page, View } from "./page";
import { analyses } from "./panels/analyses";
import { closure } from "./panels/closure";
import { explore } from "./panels/explore";
import { loading } from "./panels/loading";
import { overview } from "./panels/overview";
import { plan } from "./panels/plan";
import { shutoff } from "./panels/shutoff";
import { withPoint } from "./panels/shutoff-place";
import { whatIf } from "./panels/what-if";
import type { Stop } from "./slider";
import { go, one } from "./state";

export interface Tab {
  key: string;
  title: string;
  /** The question that it answers, as a tooltip. */
  question: string;
  symbol: IconNode;
  kinds: string[];
  /** Where a phone's sheet stands when the tab opens. */
  stop: Stop;
  /** A link that names no tab opens this one if it has any of these. */
  impliedBy?: string[];
  panel: (page: Page) => Promise<View>;
}

const BOTH = ["water", "road"];
const TABS: Tab[] = [
  {
    key: "overview",
    title: "Overview",
    question: "How resilient are we, and what do we fix first?",
    symbol: Gauge,
    kinds: BOTH,
    stop: "low",
    panel: overview,
  },
  {
    key: "shutoff",
    title: "Shut-off",
    question: "Which valves do we close, and who loses water?",
    symbol: Wrench,
    kinds: ["water"],
    stop: "low",
    impliedBy: ["pipe", "failed", "service", "job", "asset"],
    panel: shutoff,
  },
  {
    key: "closure",
    title: "Closure",
    question: "Who is cut off if this road closes, and what is the way round?",
    symbol: Construction,
    kinds: ["road"],
    stop: "low",
    impliedBy: ["road", "from", "to"],
    panel: async (page) => withPoint(page, await closure(page)),
  },
  {
    key: "plan",
    title: "Plan",
    question: "What does a budget buy?",
    symbol: ListChecks,
    kinds: BOTH,
    stop: "half",
    panel: plan,
  },
  {
    key: "analyses",
    title: "Analyses",
    question: "Where are we weak, and why?",
    symbol: ChartColumn,
    kinds: BOTH,
    stop: "half",
    panel: analyses,
  },
  {
    key: "what-if",
    title: "What-if",
    question: "What would a change to the network gain?",
    symbol: FlaskConical,
    kinds: BOTH,
    stop: "low",
    panel: whatIf,
  },
  {
    key: "map",
    title: "Map",
    question: "What do we know about this asset?",
    symbol: Layers,
    kinds: BOTH,
    stop: "low",
    panel: explore,
  },
  {
    key: "load",
    title: "Load",
    question: "How do we bring in a network?",
    symbol: Upload,
    kinds: BOTH,
    stop: "full",
    panel: (page) => loading(page.session, page.reload, page.network, page),
  },
];

function tabsOf(network: Network): Tab[] {
  return TABS.filter(({ kinds }) => kinds.includes(network.kind));
}

/** Return the tab that the state names or implies, or else the overview. */
export function currentTab(network: Network): Tab {
  const tabs = tabsOf(network);
  const named = tabs.find(({ key }) => key === one("tab"));
  return named ?? tabs.find(({ impliedBy }) => impliedBy?.some(one)) ?? tabs[0];
}

/** Draw the navigation, which is empty where there is no network. */
export function drawTabs(network?: Network): void {
  const current = network && currentTab(network);
  const tabButton = (tab: Tab) => {
    const attributes = {
      class: "tab",
      title: tab.question,
      "data-key": `tab ${tab.key}`,
      "aria-current": tab === current ? "page" : null,
    };
    return button(tab.title, () => go({ tab: tab.key }), attributes, tab.symbol);
  };
  fill(byId("tabs"), network && tabsOf(network).map(tabButton));
}
