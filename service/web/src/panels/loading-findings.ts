/** What a load noticed, with the gravest first. */
import { adviceIn, advised, type Setting } from "../advice";
import { fold, section } from "../components";
import { type Child, callout, h } from "../dom";
import { counted, shown } from "../format";

export interface Finding {
  topic: string;
  message: string;
}

const TOPICS: Record<string, string> = {
  attention: "Check these first",
  island: "Parts that no source reaches",
  loose: "Loose ends",
  guessed: "Guessed",
  valves: "Valves",
  misfit: "Rows that do not fit, left out",
  dropped: "Left out",
  snapped: "Moved to meet",
  assumed: "Assumed",
  ignored: "Not read",
};
const FINDINGS_SHOWN = 50;

/** Return the title of a topic for a kind of network. */
export function topicTitle(topic: string, kind: string): string {
  return topic === "island" && kind === "road" ? "Parts that are cut off from the rest" : TOPICS[topic];
}

/** A network without valves gives no shut-off, so that is as grave as anything. */
function isGrave({ topic, message }: Finding): boolean {
  return topic === "attention" || adviceIn(message).subjects.includes("generateValves");
}

/** Return the counts of a network's assets as words. */
export function countsText(counts: [kind: string, count: number][]): string {
  const texts = counts.map(([kind, count]) => counted(count, kind.replace("_", " ")));
  return new Intl.ListFormat("en-GB").format(texts);
}

/** Return the findings that would make answers wrong, each with the buttons that put it right. */
export function graveFindings(findings: Finding[], setting: Setting): Child {
  const grave = findings.filter(isGrave).slice(0, FINDINGS_SHOWN);
  if (!grave.length) return callout("good", "Nothing was found that would make answers wrong.");
  return section(
    TOPICS.attention,
    grave.map(({ message }) => advised(message, setting)),
  );
}

/** Return the other findings, folded by topic. A list that reaches `most` has been cut short by the server. */
export function otherFindings(findings: Finding[], kind: string, most = Number.POSITIVE_INFINITY): Child {
  const folds = Object.keys(TOPICS).map((topic) => {
    const found = findings.filter((finding) => finding.topic === topic && !isGrave(finding));
    const lines = found.slice(0, FINDINGS_SHOWN).map(({ message }) => h("li", {}, adviceIn(message).text));
    const more = found.length > FINDINGS_SHOWN && h("li", {}, "The report's GIS layer has the rest.");
    const count = `${shown(found.length)}${found.length >= most ? " or more" : ""}`;
    return (
      found.length > 0 && fold(`${topicTitle(topic, kind)} (${count})`, h("ul", { class: "findings" }, lines, more))
    );
  });
  return folds.some(Boolean) && section("What else was noticed", folds);
}
