/** The work that the address names: pipes, spots on them, valves, or a saved shut-off. */
import type { PipePosition } from "../../generated/queries";
import type { Drawing, Point } from "../drawing";
import { distance } from "../format";
import { all, type Changes, one } from "../state";

/** Where some work is. */
export interface Places {
  pipes: string[];
  positions: PipePosition[];
}

/** The variables of a query for a shut-off. */
export interface Work extends Places {
  network: string;
  failed: string[];
  closed: string[];
  plan: string | null;
  alone: boolean;
}

const NOTHING_SHOWN: Changes = { tab: "shutoff", job: null, close: null, asset: null, point: null };

/** Return a spot as the address has it. It is cut short, not rounded, so that it cannot lie past the pipe's end. */
function spotText({ pipe, alongM }: PipePosition): string {
  return `${pipe}@${Math.floor(10 * alongM + 1e-6) / 10}`;
}

function spotOf(text: string): PipePosition {
  const at = text.lastIndexOf("@");
  const alongM = at < 0 ? Number.NaN : Number(text.slice(at + 1));
  return { pipe: text.slice(0, at), alongM };
}

/** Return the work in the address. A pipe means all of it, unless a spot on it is named too. */
export function workOf(network: string): Work {
  const named = all("pipe");
  const closed = named.length ? [] : all("close");
  const positions = all("at")
    .map(spotOf)
    .filter(({ pipe, alongM }) => named.includes(pipe) && Number.isFinite(alongM));
  const pipes = named.filter((id) => !positions.some(({ pipe }) => pipe === id));
  const plan = named.length || closed.length ? null : one("job") || null;
  return { network, pipes, positions, closed, plan, failed: all("failed"), alone: !plan && one("alone") !== "" };
}

/** Return the ids of the pipes that are worked on, whole or at a spot. */
export function pipesOf({ pipes, positions }: Places): string[] {
  return [...new Set([...pipes, ...positions.map(({ pipe }) => pipe)])];
}

/** Return the state for new work. Valves that were marked as failed stay so: they are still stuck. */
export function newWork(pipes: string[], positions: PipePosition[] = []): Changes {
  return { ...NOTHING_SHOWN, pipe: pipesOf({ pipes, positions }), at: positions.map(spotText), alone: null };
}

/** Return the state that shows a saved shut-off. */
export function savedWork(plan: string): Changes {
  return { ...newWork([]), job: plan, failed: null, service: null };
}

/** Return the state with no work in it. */
export function noWork(): Changes {
  return { ...newWork([]), failed: null, service: null };
}

/** Return where the work is, in words. */
export function placesInWords(drawing: Drawing, { pipes, positions }: Places): string {
  const spots = positions.map(({ pipe, alongM }) => {
    const [row] = drawing.rows("link", [pipe]);
    const start = row === undefined ? "its start" : drawing.idOf("node", drawing.endsOf(row)[0]);
    return `${pipe}, ${distance(alongM)} from ${start}`;
  });
  return [...spots, ...pipes.map((pipe) => `all of ${pipe}`)].join("; ");
}

/** Return a point on the map for each place of some work that the network still has. */
export function workPoints(drawing: Drawing, { pipes, positions }: Places): Point[] {
  const spots = positions.flatMap(({ pipe, alongM }) => {
    // A position on a GIS pipe counts from the start of its first piece.
    const rows = drawing.rows("link", [pipe]);
    let leftM = alongM;
    for (const row of rows) {
      if (leftM <= drawing.lengthM(row) || row === rows.at(-1)) return [drawing.spotOn(row, leftM)];
      leftM -= drawing.lengthM(row);
    }
    return [];
  });
  const middles = pipes.flatMap((pipe) => {
    const rows = drawing.rows("link", [pipe]);
    return rows.length ? [drawing.middle({ space: "link", row: rows[rows.length >> 1] })] : [];
  });
  return [...spots, ...middles];
}
