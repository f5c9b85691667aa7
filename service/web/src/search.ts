/** The search box: a combobox over the server's search for ids, names, addresses and coordinates. */
import { SearchDocument, type SearchQuery } from "../generated/queries";
import { ask, type Network } from "./api";
import { fill, h } from "./dom";
import { type Drawing, spaceOf } from "./drawing";
import { newWork } from "./panels/shutoff-work";
import { phone } from "./slider";
import { go } from "./state";
import { currentTab } from "./tabs";

type Match = SearchQuery["search"]["matches"][number];

/** Typing must pause for this long before the server is asked. */
const PAUSE_MS = 120;

/** Show what was found, in the task that the user is busy with if that has a use for it. */
function goToMatch(network: Network, drawing: Drawing, { space, id, knownAs, x, y }: Match): void {
  const tab = currentTab(network).key;
  const isWater = network.kind === "water";
  const isOperating = ["overview", "shutoff", "closure"].includes(tab);
  const drawn = spaceOf(space);
  if (space === "point") go({ tab: isWater ? "shutoff" : "closure", point: `${x},${y}`, asset: null });
  else if (space === "link" && tab === "what-if") go({ pipe: knownAs });
  else if (space === "link" && isOperating) go(newWork([knownAs]));
  else if (space === "road" && isOperating) go({ tab: "closure", road: id, found: id, point: null });
  else if (drawn && (!isWater || (drawing.has(drawn, id) && tab !== "shutoff")))
    go({ tab: "map", space: drawn, id, found: id });
  else go({ tab: "shutoff", asset: `${space}:${id}`, point: null });
}

/** Return the search box of a network. */
export function searchBox(network: Network, drawing: Drawing) {
  const label = network.kind === "water" ? "Id, address, customer or coordinates" : "Road, place or coordinates";
  let found: Match[] = [];
  let active = 0;
  /** The search whose matches are shown or awaited. */
  let pending = { text: "", stop: new AbortController(), done: Promise.resolve() };
  const list = h("ul", { id: "match-list", role: "listbox", "aria-label": "Matches" });
  const status = h("p", { role: "status" });
  const box = h("div", { class: "matches", hidden: true }, list, status);
  const input = h("input", {
    type: "search",
    role: "combobox",
    placeholder: phone.matches ? "Id, address or place" : label,
    maxlength: 200,
    enterkeyhint: "search",
    "aria-label": `Find by ${label.toLowerCase()}`,
    "aria-controls": list.id,
    "aria-autocomplete": "list",
    "aria-expanded": false,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });

  function take(at: number) {
    const match = found[at];
    if (!match) return;
    input.value = "";
    search();
    // A phone's keyboard would hide the answer.
    if (matchMedia("(pointer: coarse)").matches) input.blur();
    goToMatch(network, drawing, match);
  }

  function paint() {
    const option = ({ label: name, detail, kind }: Match, at: number) =>
      h(
        "li",
        { id: `match-${at}`, role: "option", "aria-selected": at === active, onclick: () => take(at) },
        h("span", {}, name, detail && h("small", {}, detail)),
        h("small", {}, kind),
      );
    fill(list, found.map(option));
    list.hidden = !found.length;
    box.hidden = document.activeElement !== input || !(found.length || status.textContent);
    input.setAttribute("aria-expanded", String(!box.hidden && !list.hidden));
    input.setAttribute("aria-activedescendant", box.hidden || list.hidden ? "" : `match-${active}`);
  }

  function show(matches: Match[], message: string) {
    found = matches;
    active = 0;
    status.textContent = message;
    paint();
  }

  async function answer(text: string, signal: AbortSignal): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    try {
      const { search: result } = await ask(SearchDocument, { network: network.name, text }, signal);
      if (signal.aborted || !text) return;
      const nothing = result.matches.length || !result.isComplete ? "" : "Nothing matches. Try a part of it.";
      show(result.matches, [nothing, result.note].filter(Boolean).join(" "));
      if (!result.isComplete && !box.hidden) answer(text, signal);
    } catch (error) {
      if (signal.aborted || !text) return;
      show([], (error as Error).message);
    }
  }

  function search() {
    const text = input.value.trim();
    const stop = new AbortController();
    pending.stop.abort();
    if (!text) show([], "");
    // A search for nothing has the server prepare its index.
    pending = { text, stop, done: answer(text, stop.signal) };
  }

  /** Take the best match of what has been typed, and never one of an earlier text that is still on the screen. */
  async function enter() {
    const awaited = pending;
    await awaited.done;
    if (awaited === pending && awaited.text) take(active);
  }

  input.addEventListener("input", search);
  input.addEventListener("focus", search);
  input.addEventListener("blur", paint);
  // The input keeps the focus, or the list would close before the click arrives.
  box.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter") enter();
    const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
    if (step && found.length) {
      event.preventDefault();
      active = (active + step) % found.length;
      paint();
    }
  });
  return h("div", { class: "search" }, input, box);
}
