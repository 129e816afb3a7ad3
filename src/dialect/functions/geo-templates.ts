// The geo functions that Spark SQL can say, so that they run on every engine. Steps use the formulas directly.
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import type { SqlMacro } from "../contract.js";
import { joined, sql, text } from "../spark-text.js";

/** Two doubles, in degrees. */
export interface Point {
  readonly lat: SourceText;
  readonly lon: SourceText;
}

/** The mean radius, in metres. */
export const EARTH_RADIUS = 6_371_008.8;

/** False of NaN, which Spark puts above all numbers. */
export function onEarth({ lat, lon }: Point): SourceText {
  return sql`(abs(${lat}) <= 90D AND abs(${lon}) <= 180D)`;
}

/** Metres along a great circle between two points that are neither null nor out of range. */
export function haversine(from: Point, to: Point): SourceText {
  const half = (a: SourceText, b: SourceText): SourceText => sql`pow(sin(radians(${b} - ${a}) * 0.5D), 2D)`;
  const share = sql`${half(from.lat, to.lat)} + cos(radians(${from.lat})) * cos(radians(${to.lat})) * ${half(from.lon, to.lon)}`;
  return sql`(${2 * EARTH_RADIUS}D * asin(sqrt(least(${share}, 1D))))`;
}

/** `body` over the members of `firn_held`, each computed once. */
function holding(values: Record<string, SourceText>, body: SourceText): SourceText {
  const members = Object.entries(values).map(([name, value]) => sql`${text(name)}, ${value}`);
  return sql`transform(array(named_struct(${joined(members)})), firn_held -> ${body})[0]`;
}

/** Some bits of a held number, from the place `at` up, times `weight`. A double, since shifts are slow on DuckDB. */
function bitsOf(member: string, at: number, mask: number, weight = 1): SourceText {
  return sql`(firn_held.${generatedText(member)} & ${mask * 2 ** at}L) * ${weight / 2 ** at}D`;
}

const GEOHASH_DIGITS = "0123456789bcdefghjkmnpqrstuvwxyz";
export const LONGEST_GEOHASH = 12;

/** A geohash digit interleaves three bits of one coordinate with two of the other. Here it is at 4 × three + two. */
function geohashTable(): SourceText {
  const bit = (value: number, place: number): number => (value >> place) & 1;
  const interleaved = (at: number): number => [4, 1, 3, 0, 2].reduce((bits, place) => 2 * bits + bit(at, place), 0);
  return text(Array.from({ length: 32 }, (_, at) => GEOHASH_DIGITS[interleaved(at)]).join(""));
}

/** For each digit, the coordinates that give it three bits and two, and the lowest of those among their 30. */
function geohashLayout(length: number): { three: string; threeAt: number; two: string; twoAt: number }[] {
  return Array.from({ length }, (_, index) => {
    const left = 30 - 5 * Math.floor(index / 2);
    return index % 2 === 0
      ? { three: "x", threeAt: left - 3, two: "y", twoAt: left - 2 }
      : { three: "y", threeAt: left - 5, two: "x", twoAt: left - 5 };
  });
}

export function geohash(point: Point, length: number): SourceText {
  const bits = (axis: string, at: number, count: number): SourceText => {
    const [degrees, range] = axis === "x" ? [point.lon, 360] : [point.lat, 180];
    // Counted from the middle, since adding half the range could round a point into the next cell.
    const cell = sql`floor(least(${degrees}, ${range / 2 - 1e-9}D) * ${2 ** (30 - at)}D / ${range}D)`;
    return sql`(${cell} & ${2 ** count - 1} ^ ${at + count === 30 ? 2 ** (count - 1) : 0})`;
  };
  const table = sql`split(${geohashTable()}, '')`;
  const digits = geohashLayout(length).map(
    ({ three, threeAt, two, twoAt }) =>
      sql`${table}[CAST(${bits(three, threeAt, 3)} AS int) * 4 | CAST(${bits(two, twoAt, 2)} AS int)]`,
  );
  return sql`CASE WHEN ${onEarth(point)} THEN concat(${joined(digits)}) END`;
}

function geohashCenter(hash: SourceText): SourceText {
  const layout = geohashLayout(LONGEST_GEOHASH);
  const places = layout.map((_, index) => {
    // Past the end there is the empty text, which is found at the start and so adds nothing.
    return [`d${index}`, sql`instr(${geohashTable()}, substr(lower(${hash}), ${index + 1}, 1)) - 1`] as const;
  });
  const middle = (name: string, range: number, bitCount: SourceText): SourceText => {
    const terms = layout.map(({ three, threeAt, twoAt }, index) =>
      three === name ? bitsOf(`d${index}`, 2, 7, 2 ** threeAt) : bitsOf(`d${index}`, 0, 3, 2 ** twoAt),
    );
    return sql`(${joined(terms, " + ")} + pow(2D, 29D - ${bitCount})) * ${range / 2 ** 30}D - ${range / 2}D`;
  };
  const lat = middle("y", 180, sql`floor(firn_held.bits / 2)`);
  const lon = middle("x", 360, sql`ceil(firn_held.bits / 2)`);
  const held = { ...Object.fromEntries(places), bits: sql`5 * length(${hash})` };
  const isHash = sql`lower(${hash}) RLIKE ${text(`^[${GEOHASH_DIGITS}]{1,${LONGEST_GEOHASH}}\\z`)}`;
  const complaint = sql`raise_error(concat('"', ${hash}, '" is not a geohash'))`;
  return sql`CASE WHEN ${isHash} THEN ${holding(held, sql`named_struct('lat', ${lat}, 'lon', ${lon})`)} WHEN ${hash} IS NOT NULL THEN ${complaint} END`;
}

/** The length of a Japanese mesh code of each level from 1. */
export const MESH_LENGTHS = [4, 6, 8, 9, 10, 11] as const;

/** Elsewhere a mesh code would not fit its digits. */
export function onMesh({ lat, lon }: Point): SourceText {
  return sql`(${lat} >= 0D AND ${lat} * 1.5D < 100D AND ${lon} BETWEEN 100D AND 180D)`;
}

/** The JIS X 0410 code of level 6, of which the others are prefixes. */
export function japanMesh(point: Point): SourceText {
  // Of the standard's steps only the multiplication by ten rounds, so the others can be done on whole numbers.
  const eighths = (value: SourceText): SourceText => sql`floor(${value} * 8D)`;
  const rest = (value: SourceText): SourceText => sql`floor((${value} * 8D - ${eighths(value)}) * 10D * 8D)`;
  const [y, x] = [sql`(${point.lat} * 1.5D)`, sql`(${point.lon} - 100D)`];
  const digits = [
    ...[bitsOf("y", 3, 127, 1e9), bitsOf("x", 3, 127, 1e7), bitsOf("y", 0, 7, 1e6), bitsOf("x", 0, 7, 1e5)],
    ...[bitsOf("v", 3, 15, 1e4), bitsOf("u", 3, 15, 1e3), sql`111D`],
    ...[2, 1, 0].flatMap((bit) => [bitsOf("v", bit, 1, 2 * 10 ** bit), bitsOf("u", bit, 1, 10 ** bit)]),
  ];
  const number = holding({ y: eighths(y), x: eighths(x), v: rest(y), u: rest(x) }, joined(digits, " + "));
  const code = sql`lpad(CAST(${number} AS bigint), 11, '0')`;
  return sql`CASE WHEN ${onMesh(point)} THEN ${code} END`;
}

export function pointWkt(point: Point): SourceText {
  return sql`CASE WHEN ${onEarth(point)} THEN concat('POINT (', ${point.lon}, ' ', ${point.lat}, ')') END`;
}

function pointNamed(suffix = ""): Point {
  const double = (name: string): SourceText => generatedText(`CAST(${name}${suffix} AS double)`);
  return { lat: double("lat"), lon: double("lon") };
}

/** The start of `code`, by the length that `lengths` gives for `level`, counted from 1. */
function cutTo(code: SourceText, level: SourceText, lengths: readonly number[], what: string): SourceText {
  const branches = lengths.map((length, index) => sql`WHEN ${level} = ${index + 1} THEN ${length}`);
  const complaint = sql`raise_error(concat(${text(`${what} must be from 1 to ${lengths.length}, not `)}, ${level}))`;
  return sql`substr(${code}, 1, CASE ${joined(branches, " ")} WHEN ${level} IS NOT NULL THEN ${complaint} END)`;
}

/** Its body is built when it is first wanted. */
function template(signature: string, build: () => SourceText): [string, SqlMacro] {
  const [name = "", ...parameters] = signature.match(/\w+/g) ?? [];
  let body: SourceText | undefined;
  return [
    name,
    {
      name,
      parameters,
      get body(): SourceText {
        body ??= build();
        return body;
      },
    },
  ];
}

export const geoTemplates: ReadonlyMap<string, SqlMacro> = new Map([
  template("haversine_distance(lat1, lon1, lat2, lon2)", () => {
    const [from, to] = [pointNamed("1"), pointNamed("2")];
    return sql`CASE WHEN ${onEarth(from)} AND ${onEarth(to)} THEN ${haversine(from, to)} END`;
  }),
  template("geohash(lat, lon, digits)", () => {
    const lengths = Array.from({ length: LONGEST_GEOHASH }, (_, index) => index + 1);
    return cutTo(geohash(pointNamed(), LONGEST_GEOHASH), sql`digits`, lengths, "the digits of a geohash");
  }),
  template("geohash_center(hash)", () => holding({ text: sql`hash` }, geohashCenter(sql`firn_held.text`))),
  template("japan_mesh(lat, lon, level)", () =>
    cutTo(japanMesh(pointNamed()), sql`level`, MESH_LENGTHS, "the level of a mesh"),
  ),
  template("geo_point(lat, lon)", () => pointWkt(pointNamed())),
]);
