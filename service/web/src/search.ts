/** The search box: a combobox over every id of the network. */
import { fill, h } from "./dom";
import type { Drawing, Space } from "./drawing";

const SUGGESTED = 8;

/** Return the search box, which calls `choose` with the asset that the user takes. */
export function searchBox(drawing: Drawing, names: Record<Space, string>, choose: (space: Space, id: string) => void) {
  let found: [Space, string][] = [];
  let active = 0;
  const list = h("ul", { id: "matches", role: "listbox", "aria-label": "Matches" });
  const input = h("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find by id",
    "aria-label": "Find by id",
    "aria-controls": "matches",
    "aria-expanded": false,
    autocomplete: "off",
  });

  function take(at: number) {
    const match = found[at];
    input.value = "";
    suggest();
    if (match) choose(...match);
  }

  function paint() {
    const options = found.map(([space, id], at) =>
      h(
        "li",
        { id: `match-${at}`, role: "option", "aria-selected": at === active, onpointerdown: () => take(at) },
        id,
        h("small", {}, names[space]),
      ),
    );
    fill(
      list,
      options,
      input.value.trim() !== "" && !found.length && h("li", { role: "status" }, "No id holds that. Try a part of it."),
    );
    input.setAttribute("aria-expanded", String(found.length > 0));
    input.setAttribute("aria-activedescendant", found.length ? `match-${active}` : "");
  }

  function suggest() {
    const text = input.value.trim();
    found = text ? drawing.search(text, SUGGESTED) : [];
    active = 0;
    paint();
  }

  input.addEventListener("input", suggest);
  input.addEventListener("focus", suggest);
  input.addEventListener("blur", () => fill(list));
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && found.length) take(active);
    const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
    if (step && found.length) {
      event.preventDefault();
      active = (active + step) % found.length;
      paint();
    }
  });
  return h("div", { class: "search" }, input, list);
}
