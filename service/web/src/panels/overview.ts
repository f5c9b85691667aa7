/** The first screen: how resilient the network is, and what to fix first. */
import { heading } from "../components";
import type { Page, View } from "../page";
import { go } from "../state";

/** Return the overview of a network. */
export async function overview({ network, drawing }: Page): Promise<View> {
  const pick = ({ row }: { row: number }) => {
    const id = drawing.ids.link[row];
    go(network.kind === "water" ? { tab: "shutoff", pipe: id } : { tab: "closure", road: id });
  };
  return { content: heading(network.name), scene: { pickable: ["link"], pick } };
}
