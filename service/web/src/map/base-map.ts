/** The streets under the network. They are off until the user asks, since a tile server learns where the user looks. */
import { addProtocol, type StyleSpecification } from "maplibre-gl";
import { PMTiles, Protocol, TileType } from "pmtiles";
import { type Child, h } from "../dom";
import type { Drawing } from "../drawing";
import { rasterStyle, vectorStyle } from "./base-style";

/** What the server offers: raster tiles from another server, or a PMTiles file of its own. */
interface Offer {
  tiles?: string;
  archive?: string;
  credit?: string | null;
  creditUrl?: string | null;
}

const STORED_AS = "cutset.baseMap";
const RASTER_TYPES = [TileType.Png, TileType.Jpeg, TileType.Webp, TileType.Avif];
const LAST_TILE_ZOOM = 19;

function stored(): string | null {
  try {
    return localStorage.getItem(STORED_AS);
  } catch {
    return null;
  }
}

export class BaseMap {
  /** Missing until the server has answered, and where it offers none. */
  offer?: Offer;
  isChosen = false;
  readonly ready: Promise<void>;
  private fileCredit = "";
  private fileCorners?: number[];

  constructor() {
    this.ready = fetch("map/base")
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null)
      .then((offer: Offer | null) => {
        this.offer = offer ?? undefined;
        // Agreeing to one server is not agreeing to another that takes its place.
        this.isChosen = offer !== null && stored() === this.address;
      });
  }

  private get address(): string {
    return this.offer?.tiles ?? this.offer?.archive ?? "";
  }

  /** The server that the tiles come from, unless that is Cutset's own. */
  get host(): string | undefined {
    return this.offer?.tiles?.split("/")[2];
  }

  /** What turning it on gives away. */
  get warning(): string {
    if (!this.host) return "The base map comes from a file on this server, so nobody else learns where you look.";
    return `The base map comes from ${this.host}, which learns your IP address, this site's name and where you look. It is sent none of the network's data.`;
  }

  get credit(): string {
    return this.offer?.credit || this.fileCredit;
  }

  /** Return the credit, as a link if it has one. */
  creditElement(): Child {
    const href = this.offer?.creditUrl;
    return href ? h("a", { href, target: "_blank", rel: "noreferrer" }, this.credit) : this.credit;
  }

  /** Turn it on or off, in this browser, until the user chooses again. */
  choose(isChosen: boolean): void {
    this.isChosen = isChosen;
    try {
      if (isChosen) localStorage.setItem(STORED_AS, this.address);
      else localStorage.removeItem(STORED_AS);
    } catch {
      // A browser that stores nothing keeps the choice for this visit.
    }
  }

  /** Return whether the base map reaches a network. */
  covers({ corners: [[west, south], [east, north]] }: Drawing): boolean {
    const [left, bottom, right, top] = this.fileCorners ?? [west, south, east, north];
    return left <= east && west <= right && bottom <= north && south <= top;
  }

  /** Return the style that draws it. */
  async style(): Promise<StyleSpecification> {
    if (this.host)
      return rasterStyle({ type: "raster", tiles: [this.address], tileSize: 256, maxzoom: LAST_TILE_ZOOM });
    const url = new URL(this.address, location.href).href;
    const archive = new PMTiles(url);
    const protocol = new Protocol();
    protocol.add(archive);
    addProtocol("pmtiles", protocol.tile);
    const header = await archive.getHeader();
    const about = (await archive.getMetadata()) as { attribution?: string; vector_layers?: { id: string }[] };
    // A file's credit is markup, of which only the text is taken.
    this.fileCredit = new DOMParser().parseFromString(about.attribution ?? "", "text/html").body.textContent ?? "";
    this.fileCorners = [header.minLon, header.minLat, header.maxLon, header.maxLat];
    const source = { url: `pmtiles://${url}` };
    if (RASTER_TYPES.includes(header.tileType)) return rasterStyle({ ...source, type: "raster", tileSize: 256 });
    const layers = (about.vector_layers ?? []).map(({ id }) => id);
    if (!layers.length) throw new Error("The file holds no images, and names no layers of vector tiles.");
    return vectorStyle(
      { ...source, type: "vector", encoding: header.tileType === TileType.Mlt ? "mlt" : "mvt" },
      layers,
    );
  }
}
