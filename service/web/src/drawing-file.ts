/** Reads the binary files of the map: a JSON header, and then arrays that are used where they lie. */
import { reach, Unreachable } from "./api";

const HEADER_AT = 4;
const UNAVAILABLE = [502, 503, 504];

/** The network is no longer at the revision that was drawn. */
export class Outdated extends Error {}

function refusal(response: Response, body: ArrayBuffer): Error {
  if (response.ok || UNAVAILABLE.includes(response.status)) return new Unreachable();
  if (response.status === 401)
    return new Error("Your token is missing or has been revoked. Reload the page to sign in.");
  if (!response.headers.get("content-type")?.includes("json"))
    return new Error(`The server answered ${response.status}. Try again.`);
  const { message } = JSON.parse(new TextDecoder().decode(body)).errors[0];
  return response.status === 409 ? new Outdated(message) : new Error(message);
}

export class MapFile<Header> {
  readonly header: Header & { sections: Record<string, [start: number, bytes: number]> };
  private readonly bodyAt: number;

  constructor(private readonly buffer: ArrayBuffer) {
    const length = new DataView(buffer).getUint32(0, true);
    this.header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, HEADER_AT, length)));
    this.bodyAt = HEADER_AT + length;
  }

  /** Return one of the server's files, or throw an error whose message is fit to be shown. */
  static async fetch<Header>(name: string, query: Record<string, string>): Promise<MapFile<Header>> {
    const [response, body] = await reach(`map/${name}?${new URLSearchParams(query)}`);
    if (!response.ok || response.headers.get("content-type") !== "application/octet-stream")
      throw refusal(response, body);
    return new MapFile<Header>(body);
  }

  /** Return a section as an array of this type. A section that the file lacks is empty. */
  array<Items>(
    name: string,
    Type: { new (buffer: ArrayBuffer, start: number, length: number): Items; BYTES_PER_ELEMENT: number },
  ): Items {
    const [start, bytes] = this.header.sections[name] ?? [0, 0];
    return new Type(this.buffer, this.bodyAt + start, bytes / Type.BYTES_PER_ELEMENT);
  }

  /** Return a section of integers that are each given as the step from the one `stride` places before. */
  summed(name: string, stride: number): Int32Array {
    const sums = this.array(name, Int32Array).slice();
    for (let at = stride; at < sums.length; at++) sums[at] += sums[at - stride];
    return sums;
  }

  /** Return a section as text. */
  text(name: string): string {
    return new TextDecoder().decode(this.array(name, Uint8Array));
  }
}
