/** Points and lines. The world is the square of the web Mercator projection, from 0, 0 in the north-west to 1, 1. */

/** A longitude and a latitude, unless it is said to be in the world or on the screen. */
export type Point = [number, number];

const RADIANS = Math.PI / 180;
const FURTHEST_LATITUDE = 85.051;
const EQUATOR_M = 40_075_017;

/** Return the world's x of a longitude. */
export function worldX(longitude: number): number {
  return (longitude + 180) / 360;
}

/** Return the world's y of a latitude. */
export function worldY(latitude: number): number {
  const sine = Math.sin(RADIANS * Math.max(-FURTHEST_LATITUDE, Math.min(FURTHEST_LATITUDE, latitude)));
  return 0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI);
}

/** Return a point in the world. */
export function toWorld([longitude, latitude]: Point): Point {
  return [worldX(longitude), worldY(latitude)];
}

/** Return the longitude and latitude of a point in the world. */
export function fromWorld([x, y]: Point): Point {
  return [360 * x - 180, Math.atan(Math.sinh(Math.PI * (1 - 2 * y))) / RADIANS];
}

/** Return how many metres the world's width stands for at a latitude. */
export function worldM(latitude: number): number {
  return EQUATOR_M * Math.cos(RADIANS * latitude);
}

/** Return the south-western and the north-eastern corner of the box around some points, or none for no points. */
export function cornersOf(points: Point[]): Point[] {
  if (!points.length) return [];
  let [west, south] = points[0];
  let [east, north] = points[0];
  for (const [x, y] of points) {
    west = Math.min(west, x);
    east = Math.max(east, x);
    south = Math.min(south, y);
    north = Math.max(north, y);
  }
  return [
    [west, south],
    [east, north],
  ];
}

/** Return the share of a line's length at which each of its points lies. */
export function sharesAlong(line: Point[]): number[] {
  const across = Math.cos(RADIANS * line[0][1]);
  const along = [0];
  for (const [at, [x, y]] of line.slice(1).entries())
    along.push(along[at] + Math.hypot((x - line[at][0]) * across, y - line[at][1]));
  return along.map((distance) => distance / (along[along.length - 1] || 1));
}

/** Return the point at a share of a line's length. */
export function pointAlong(line: Point[], share: number, shares = sharesAlong(line)): Point {
  const next = shares.findIndex((other) => other > share);
  if (next < 0) return line[line.length - 1];
  if (next === 0) return line[0];
  const part = (share - shares[next - 1]) / (shares[next] - shares[next - 1]);
  const before = line[next - 1];
  const after = line[next];
  return [before[0] + part * (after[0] - before[0]), before[1] + part * (after[1] - before[1])];
}

/** Return the part of a line between two shares of its length. */
export function partOf(line: Point[], from: number, to: number): Point[] {
  const shares = sharesAlong(line);
  const between = line.filter((_, at) => shares[at] > from && shares[at] < to);
  return [pointAlong(line, from, shares), ...between, pointAlong(line, to, shares)];
}
