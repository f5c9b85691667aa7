/** The sheet that the crew takes along. */
import { byId, fill, grid, h, warnings } from "../dom";
import { counted, moment, shown } from "../format";
import type { Page } from "../page";
import { closedValveAdvice, lossTable, type Shutoff } from "./shutoff-answer";

const NODES_LISTED = 150;

function listed(ids: string[]): string {
  return (
    ids.slice(0, NODES_LISTED).join(", ") +
    (ids.length > NODES_LISTED ? ` and ${shown(ids.length - NODES_LISTED)} more` : "")
  );
}

/** Fill the crew's sheet, and open the browser's print dialog. */
export async function printSheet({ network, map }: Page, pipes: string[], answer: Shutoff): Promise<void> {
  const picture = map && h("img", { src: await map.picture(), alt: "The valves on the map" });
  const valves = answer.valvesToClose.map(({ id, optional, valve }, at) => [
    String(at + 1),
    h("b", {}, valve?.externalId ? `${valve.externalId} (${id})` : id),
    valve?.link.id,
    valve?.x == null ? "" : [valve.x, valve.y].map((value) => Number(value?.toPrecision(9))).join(", "),
    optional ? "optional" : "must",
    "☐",
    "☐",
  ]);
  fill(
    byId("sheet"),
    h("h1", {}, `Shut-off for ${pipes.join(", ")}`),
    h("p", {}, `${network.name}, revision ${answer.revision}. Printed ${moment(new Date().toISOString())}.`),
    warnings(answer.warnings),
    answer.failedValveIds.length > 0 && h("p", {}, h("b", {}, "Do not rely on: "), answer.failedValveIds.join(", ")),
    grid(["No.", "Valve", "On pipe", "Position", "Close", "Closed", "Reopened"], valves),
    closedValveAdvice(answer),
    picture,
    h("p", {}, "Thick: drained. Dashed: cut off as well. Black numbers must be closed; white ones are optional."),
    h("h2", {}, "Who loses water"),
    lossTable(answer),
    h(
      "p",
      {},
      `About ${shown(answer.drained.volumeM3)} m³ to drain. ${counted(answer.outOfService.nodeIds.length, "node")}: ${listed(answer.outOfService.nodeIds) || "none"}.`,
    ),
    h("p", { class: "signature" }, "Crew: ____________________   Closed at: __________   Reopened at: __________"),
  );
  await picture?.decode();
  print();
}
