/** What every panel is given, and what it gives back. */
import type { Network, Session } from "./api";
import type { Child } from "./dom";
import type { Drawing } from "./drawing";
import type { NetworkMap } from "./map";
import type { Scene } from "./scene";
import type { Stop } from "./slider";

export interface Page {
  session: Session;
  networks: Network[];
  network: Network;
  drawing: Drawing;
  /** Missing in a browser without WebGL, where the panels still work. */
  map?: NetworkMap;
  /** Reads the networks again, and redraws. */
  reload: () => Promise<void>;
}

export interface View {
  content: Child;
  scene: Scene;
  isWide?: boolean;
  /** Where a phone's sheet goes when this view opens, if not where its tab has it. */
  stop?: Stop;
}
