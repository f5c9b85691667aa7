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

/** Change the state and redraw. With `anew`, whatever is not among the changes is forgotten. */
export function go(changes: Changes, anew = false): void {
  const query = new URLSearchParams(anew ? "" : location.search);
  for (const [name, value] of Object.entries(changes)) {
    query.delete(name);
    for (const item of [value ?? []].flat()) if (item) query.append(name, item);
  }
  if (`?${query}` !== location.search) history.pushState(null, "", `?${query}`);
  refresh();
}

/** Redraw the page from the state. */
export function refresh(): void {
  dispatchEvent(new Event("popstate"));
}
