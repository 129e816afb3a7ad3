import { generatedText } from "../../src/diagnostics/source-text.js";
import { parseSchema } from "../../src/dialect/index.js";
import { applyFunction } from "../../src/runner/step-functions.js";
import { stepFunctions } from "../../src/steps/registry.js";
import { testSession } from "../support/session.js";

/** Seeded numbers from 0 up to 1, and some things made of them. */
export function chance(seed: number) {
  let state = seed;
  const next = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const between = (low, high) => low + (high - low) * (next() + next() / 2147483647);
  const pick = (items) => items[Math.floor(next() * items.length)];
  const anywhere = () => [(Math.asin(between(-1, 1)) * 180) / Math.PI, between(-180, 180)];
  /** Up to `degrees` away in each coordinate. */
  const near = ([lat, lon], degrees) => [
    Math.max(-90, Math.min(90, lat + between(-degrees, degrees))),
    wrapped(lon + between(-degrees, degrees)),
  ];
  return { next, between, pick, anywhere, near };
}

export const wrapped = (lon) => (Math.abs(lon) > 180 ? lon - 360 * Math.round(lon / 360) : lon);
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** The poles, both sides of the antimeridian, the origin, and a town. */
export const EDGES = [
  [90, 0],
  [-90, 77],
  [0, 180],
  [65, -180],
  [0, 0],
  [48.2, 16.4],
];

export async function geoSession(options = {}) {
  const { session, spark, rows } = await testSession(options);
  return {
    rows,
    table: (schema, values) => session.load(parseSchema(generatedText(schema)), values),
    query: (text, views) => rows(spark(text, views)),
    apply(view, name, args = {}, views = {}) {
      const call = {
        name,
        args: stepFunctions.get(name).args.parse(args),
        at: { file: "job.yaml", line: 1, column: 1 },
      };
      return applyFunction(session, call, view, new Map(Object.entries(views)));
    },
  };
}

/** A closed ring of `[lon, lat]` that does not cross itself, with corners from half of `size` to all of it away. */
export function star(random, [lat, lon], size, corners) {
  const ring = times(corners, (index) => {
    const [angle, reach] = [(2 * Math.PI * index) / corners, size * random.between(0.5, 1)];
    return [lon + reach * Math.cos(angle), Math.max(-90, Math.min(90, lat + reach * Math.sin(angle)))];
  });
  return [...ring, ring[0]];
}

export const polygonWkt = (rings) => `POLYGON (${rings.map((ring) => `(${ring.map((corner) => corner.join(" "))})`)})`;
