/** Who loses water: critical customers by name, everyone to notify, hydrants and tanks. */
import { Download, Hourglass } from "lucide";
import type { Effect } from "../../generated/queries";
import { actions, badge, fold, type Item, linkButton, list, section } from "../components";
import { type Child, h, icon, note } from "../dom";
import { counted, shown } from "../format";
import { pinSign } from "../map/pins";
import { go } from "../state";
import { type Answer, isLoss, lossInWords, quoted, tankInWords, type Worked } from "./shutoff-answer";

export type Notice = Answer["notices"]["items"][number];

const EFFECTS: Record<Effect, string> = {
  DRAINED: "No water",
  CUT_OFF: "No water",
  AT_RISK: "May lose water",
  ON_TANK: "On a tank alone",
  IN_CLASH: "No water in the clash",
};

/** Return what a shut-off means for a customer, as a phrase that starts with a capital. */
export function effectInWords({ effect, clashesWith, isFedForNow }: Notice): string {
  if (isFedForNow) return "Fed for now, but may lose water";
  return clashesWith.length ? `${EFFECTS[effect]} with ${quoted(clashesWith)}` : EFFECTS[effect];
}

/** Return the same to go inside a sentence. The titles in it keep their letters. */
export function effectInSentence(notice: Notice): string {
  return effectInWords(notice).replace(/^./, (letter) => letter.toLowerCase());
}

/** Return whether a customer is sure to lose water. */
export function isOut({ effect }: Notice): boolean {
  return effect === "DRAINED" || effect === "CUT_OFF";
}

/** Return the best name that the caller may know a customer by. */
export function customerName({ name, address, id }: Notice): string {
  return name ?? address ?? id;
}

/** Return customers in the order in which to call on them: the critical ones, then by street and house number. */
export function alongStreets(notices: Notice[]): Notice[] {
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const streetFirst = ({ address }: Notice) => address?.replace(/^(\d\S*)\s+(.*)/, "$2 $1") ?? "";
  const rank = (notice: Notice) => (notice.critical ? 0 : 2) + (isOut(notice) ? 0 : 1);
  return notices.toSorted((a, b) => rank(a) - rank(b) || compare(streetFirst(a), streetFirst(b)));
}

/** Return what the lists of customers leave out, and why. */
export function listNotes({ page, answer }: Worked): string[] {
  const { notices, outOfService } = answer;
  if (outOfService.customers === null) return ["This network has no customer data, so nobody can be listed."];
  const found = [];
  const out = notices.items.filter(isOut);
  const isWhole = notices.items.length === notices.totalCount;
  const unlisted = outOfService.customers - out.reduce((sum, { count }) => sum + count, 0);
  const unnamed = (outOfService.criticalCustomers ?? 0) > 0 && !out.some(({ critical }) => critical);
  if (isWhole && unlisted > 0)
    found.push(
      `${counted(unlisted, "customer")} without water ${unlisted === 1 ? "is" : "are"} known only as a count, and not listed.`,
    );
  if (unnamed) found.push("The critical customers without water are known only as a count, so they cannot be named.");
  if (!isWhole)
    found.push(
      `Only the first ${shown(notices.items.length)} of ${shown(notices.totalCount)} connections are listed here. The downloaded list has all of them.`,
    );
  if (notices.totalCount && !page.session.personalData)
    found.push("Your token may not see names, addresses or phone numbers.");
  return found;
}

function customerItem(notice: Notice): Item {
  const { id, count, category, address, account, phone, critical, restoredBy } = notice;
  const name = customerName(notice);
  const parts = [
    address,
    critical && category,
    account ?? id,
    count > 1 && counted(count, "customer"),
    restoredBy && `Gets water back by ${restoredBy}`,
  ];
  const isDry = isOut(notice) && !notice.isFedForNow;
  const dial = phone?.replace(/[^\d+]/g, "");
  return {
    lead: critical && pinSign("critical", undefined, 28),
    title: name,
    detail: [
      parts.filter((part) => part && part !== name).join(" · "),
      (critical || !isDry) && h("span", { class: "line" }, badge(effectInWords(notice), isDry ? "bad" : "warn")),
    ],
    key: `customer ${id}`,
    onclick: () => go({ asset: `customer:${id}`, point: null }),
    controls: critical && phone && dial && linkButton(phone, `tel:${dial}`, { class: "quiet" }),
  };
}

function customers(answer: Answer): Child {
  const { items, totalCount } = answer.notices;
  const critical = items.filter((notice) => notice.critical);
  const people = (notices: Notice[]) => notices.reduce((sum, { count }) => sum + count, 0);
  const part = (title: string, notices: Notice[]) => {
    const more = totalCount > items.length ? " listed" : "";
    return (
      notices.length > 0 && fold(`${title} (${shown(people(notices))}${more})`, list(title, notices.map(customerItem)))
    );
  };
  const ordinary = alongStreets(items).filter((notice) => !notice.critical);
  return [
    critical.length > 0 && [h("h4", {}, "Critical customers"), list("Critical customers", critical.map(customerItem))],
    part(critical.some(isOut) ? "Other customers without water" : "Customers without water", ordinary.filter(isOut)),
    part(
      "Customers without water in a clash",
      ordinary.filter(({ effect }) => effect === "IN_CLASH"),
    ),
    part(
      "Customers who may lose water",
      ordinary.filter(({ effect }) => effect === "AT_RISK"),
    ),
    part(
      "Customers on a tank alone",
      ordinary.filter(({ effect }) => effect === "ON_TANK"),
    ),
  ];
}

function hydrants({ dryHydrants: { items, totalCount } }: Answer): Child {
  const rows = items.map(({ id, location }) => ({
    lead: pinSign("hydrant", undefined, 22),
    title: id,
    detail: location,
    key: `hydrant ${id}`,
    onclick: () => go({ asset: `hydrant:${id}`, point: null }),
  }));
  const rest = totalCount > items.length && note(`The GeoPackage has all ${shown(totalCount)}.`);
  return (
    totalCount > 0 &&
    fold(`Hydrants out of service (${shown(totalCount)})`, [list("Hydrants", rows), rest], totalCount <= 3)
  );
}

/** Return the tank zones that anyone or anything depends on. */
export function tankZonesOf({ tankZones }: Answer) {
  return tankZones.filter(({ area }) => isLoss(area));
}

/** Return a warning for each tank that may not last, with those who depend on it. */
export function runningDry(answer: Answer): string[] {
  return tankZonesOf(answer)
    .filter(({ mayRunDry }) => mayRunDry)
    .map(({ tankIds, area }) => `Tank ${tankIds.join(", ")} may run dry, and alone feeds ${lossInWords(area)}.`);
}

/** Return the areas that are left on tanks, with the hours that they have. */
export function tanks({ answer }: Worked): Child {
  const rows = tankZonesOf(answer).map((zone) => {
    const { time, detail } = tankInWords(zone);
    const title = `Tank ${zone.tankIds.join(", ")}`;
    return { lead: icon(Hourglass), title, detail, aside: badge(time, zone.mayRunDry ? "bad" : "warn") };
  });
  const basis = note("The hours are at mean demand, from the levels at which the model starts. Check today's levels.");
  const hasHours = answer.tankZones.some(({ hours }) => hours !== null);
  return rows.length > 0 && section("Left on tanks", list("Tanks", rows), hasHours && basis);
}

/** Return who loses water, and the list of those to notify as files. */
export function people(worked: Worked): Child {
  const { answer } = worked;
  const download = (label: string, url: string) => linkButton(label, `.${url}`, { download: true }, Download);
  const notes = listNotes(worked);
  const isNobody = !answer.notices.totalCount && !notes.length;
  return section(
    "Who is affected",
    isNobody && note("No listed customer loses water."),
    customers(answer),
    hydrants(answer),
    notes.map(note),
    answer.notices.totalCount > 0 &&
      actions(download("People to notify (xlsx)", answer.xlsx), download("CSV", answer.csv)),
  );
}
