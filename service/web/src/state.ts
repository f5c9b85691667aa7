/** The page's whole state is the query in the address bar, so any view can be sent to a colleague. */

export type Changes = Record<string, string | string[] | null>;

/** Return a value of the state, or the empty text. */
export function one(name: string): string {
  return new URLSearchParams(location.search).get(name) ?? "";
}

/** Return all values of a name that may be repeated. */
export function all(name: string): string[] {
  return new URLSearchParams(location.search).getAll(name);
}

/** Return the values of a name with this one added, or taken out if it is there. */
export function toggled(name: string, value: string): string[] {
  const values = all(name);
  return values.includes(value) ? values.filter((other) => other !== value) : [...values, value];
}

/** The user's preferences, which outlast a fresh start. */
const PREFERENCES = ["units"];

/** Return the address of the state after some changes. With `anew`, whatever is not among them is forgotten. */
export function addressOf(changes: Changes, anew = false): string {
  const now = [...new URLSearchParams(location.search)];
  const query = new URLSearchParams(now.filter(([name]) => !anew || PREFERENCES.includes(name)));
  for (const [name, value] of Object.entries(changes)) {
    const items = [value ?? []].flat().filter(Boolean);
    // A value that is set keeps its place, so that the same state has the same address.
    if (items.length) query.set(name, items[0]);
    else query.delete(name);
    for (const item of items.slice(1)) query.append(name, item);
  }
  return `?${query}`;
}

/** Return whether the state differs from an earlier address in its units, and in nothing else. */
export function onlyUnitsChanged(earlier: string): boolean {
  const query = new URLSearchParams(earlier);
  const isOther = (query.get("units") ?? "") !== one("units");
  query.delete("units");
  return isOther && `?${query}` === addressOf({ units: null });
}

/** Change the state and redraw. With `anew`, whatever is not among the changes is forgotten. */
export function go(changes: Changes, anew = false): void {
  const address = addressOf(changes, anew);
  if (address !== location.search) history.pushState(null, "", address);
  refresh();
}

/** Change the state without redrawing, and without a step that Back would undo. */
export function amend(changes: Changes): void {
  const address = addressOf(changes);
  if (address !== location.search) history.replaceState(null, "", address);
}

/** Redraw the page from the state. */
export function refresh(): void {
  dispatchEvent(new Event("popstate"));
}
