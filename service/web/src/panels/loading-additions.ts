/** What can be added to a network that is loaded already, without its files. */
import { StoreHazardDocument } from "../../generated/queries";
import { LOAD_FIELDS, loadAction } from "../advice";
import { ask, upload } from "../api";
import { actions, fold } from "../components";
import { button, type Child, field, h, select } from "../dom";
import type { Page } from "../page";
import { go } from "../state";
import { CRS_HINT } from "./loading-options";
import { addToNetwork, directControl, isReady, type Offer, showAddition } from "./readiness";
import { working } from "./working";

const HAZARD_FIELD = "A map for earthquakes";
/** Each kind of map, as the argument that takes it and the unit of its values. */
const HAZARD_MAPS: [string, string][] = [
  ["pga g", "Ground acceleration (PGA), in g"],
  ["pga percent-g", "Ground acceleration, in % of g"],
  ["pga gal", "Ground acceleration, in gal"],
  ["pga ln-g", "Ground acceleration, as ln g"],
  ["pgv cm-s", "Ground velocity (PGV), in cm/s"],
  ["pgv m-s", "Ground velocity, in m/s"],
  ["pgv ln-cm-s", "Ground velocity, as ln cm/s"],
  ["ground", "Polygons with a column “ground”"],
  ["liquefaction", "Polygons with a column “liquefaction”"],
  ["material", "Polygons with a column “material”"],
];

function smallForm(fields: Child, label: string, doing: string, work: () => Promise<unknown>): Child {
  const status = h("div");
  const save = h("button", {}, label);
  const onsubmit = (event: Event) => {
    event.preventDefault();
    working(save, status, doing, work, { control: () => false });
  };
  return h("form", { onsubmit }, fields, actions(save), status);
}

function crsForm(page: Page): Child {
  const input = h("input", { required: true, "data-key": LOAD_FIELDS.crs });
  const save = () => addToNetwork(page, { crs: input.value.trim() });
  return smallForm(field(LOAD_FIELDS.crs, input, CRS_HINT), "Set it", "Setting…", save);
}

function hazardForm(page: Page): Child {
  const input = h("input", { type: "file", required: true, "data-key": HAZARD_FIELD });
  const holds = select("What it holds", HAZARD_MAPS, HAZARD_MAPS[0][0]);
  const store = async () => {
    const [file] = input.files ?? [];
    const [argument, unit] = holds.value.split(" ");
    const map = { [argument]: (await upload(file)).id, ...(unit && { [`${argument}Units`]: unit }) };
    await ask(StoreHazardDocument, { network: page.network.name, ...map });
    const stored = { topic: "assumed", message: `The values of ${file.name} are stored on the network.` };
    await showAddition(page, [stored], { tab: "analyses", analysis: "earthquake", run: null, like: null });
  };
  const hint = "A GeoTIFF of the shaking, or polygons of the kinds of ground.";
  return smallForm([field(HAZARD_FIELD, input, hint), field("What it holds", holds)], "Add it", "Reading…", store);
}

/** Return the key of the control that deals with a subject of advice, if the network's files are not needed for that. */
export function additionKey({ drawing }: Page, subject: string): string | undefined {
  if (subject === "breaks" || subject === "generateValves") return loadAction(subject);
  if (subject === "hazard" && drawing.placement === "GEOGRAPHIC") return HAZARD_FIELD;
  // A map can be laid only over a network that has a place on the Earth.
  const needsPlace = subject === "crs" || subject === "hazard";
  return needsPlace && drawing.placement === "PLANE" ? LOAD_FIELDS.crs : undefined;
}

/** Return what can be added to a network, or changed about it. */
export function additions(page: Page, offers: Offer[]): Child {
  const { session, network, drawing } = page;
  if (session.role !== "admin") return null;
  const isWater = network.kind === "water";
  const canShake = offers.some((offer) => offer.name === "earthquake" && isReady(offer));
  return fold("Add to this network", [
    actions(
      isWater && ["breaks", "generateValves"].map((subject) => directControl(page, subject)),
      button("Load it again, with other files or options", () => go({ fix: "layers" })),
    ),
    drawing.placement === "PLANE" && crsForm(page),
    drawing.placement === "GEOGRAPHIC" && canShake && hazardForm(page),
  ]);
}
