/** The header: the choice of network and of units, and a menu. On a phone both choices are in the menu. */
import { Braces, LogOut, Menu } from "lucide";
import type { Network, Session } from "./api";
import { actions, iconButton, linkButton, segmented } from "./components";
import { byId, field, fill, h, icon, note, select } from "./dom";
import { unitSystem } from "./format";
import { phone } from "./slider";
import { go } from "./state";

const ROLES: Record<string, string> = { read: "may only read", admin: "may do everything" };

function networkChoice(networks: Network[], network?: Network) {
  const names = networks.map(({ name, forkOf }): [string, string] => [name, forkOf ? `${name} (fork)` : name]);
  if (!network) names.unshift(["", "Choose a network"]);
  return select("Network", names, network?.name ?? "", (name) => go({ network: name }, true));
}

function unitSwitch() {
  const choices: [string, string][] = [
    ["metric", "Metric"],
    ["us", "US"],
  ];
  return segmented("Units", choices, unitSystem().toLowerCase(), (units) => go({ units }));
}

function signOut() {
  return h("form", { method: "post", action: "sign-in" }, h("button", {}, icon(LogOut), "Sign out"));
}

/** Draw the header, but for the search box, which keeps what is being typed into it. */
export function drawHeader(session: Session, networks: Network[], network?: Network): void {
  const choice = networks.length > 0 && networkChoice(networks, network);
  const units = network && unitSwitch();
  // With no network there is no search box, so even a phone has room for the choice.
  const isTucked = phone.matches && network !== undefined;
  const menu = h(
    "div",
    { id: "menu", popover: true },
    isTucked && [field("Network", choice), h("div", { class: "field" }, h("span", {}, "Units"), units)],
    session.hasToken &&
      note(`Signed in as ${session.name.replace(/^token:/, "")}, who ${ROLES[session.role] ?? `may ${session.role}`}.`),
    actions(linkButton("GraphQL", "graphql", { target: "_blank" }, Braces), session.hasToken && signOut()),
  );
  fill(byId("network"), !isTucked && choice);
  fill(
    byId("settings"),
    !isTucked && units,
    iconButton("Menu", Menu, () => {}, { popovertarget: "menu" }),
    menu,
  );
}
