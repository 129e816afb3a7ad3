import { isLosslessNumber, parse, stringify } from "lossless-json";
import type { Row } from "../../data/values.js";
import { FirnError, messageOf } from "../../diagnostics/errors.js";
import { badArgument } from "../spark/row-function.js";
import { badGeometry, checkCrs, type Geometry, geometryFrom } from "./geometry.js";
import { parseWkt, toWkt } from "./wkt.js";

const SHOWN = 60;

/** Says which text was at fault. */
function reading<T>(text: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const shown = text.length > SHOWN ? `${text.slice(0, SHOWN)}…` : text;
    const message = `cannot read the geometry "${shown}": ${messageOf(error)}`;
    throw error instanceof FirnError ? badArgument(message, error.hint) : badGeometry(message);
  }
}

/** WKT or GeoJSON, told apart by the first character. */
export function readGeometry(text: string): Geometry {
  return reading(text, () => geometryFrom(/^\s*\{/.test(text) ? JSON.parse(text) : parseWkt(text)));
}

function featuresIn(document: unknown): Record<string, unknown>[] {
  const { type, features } = Object(document) as Record<string, unknown>;
  checkCrs(document);
  if (type !== "FeatureCollection") return [Object(document)];
  if (Array.isArray(features)) return features.map(Object);
  throw badGeometry("a FeatureCollection needs a list of features");
}

function propertyText(value: unknown): string | null {
  if (value === null || typeof value === "string") return value;
  return isLosslessNumber(value) ? value.value : (stringify(value) ?? null);
}

/** For each feature of a GeoJSON document: its geometry as WKT, and its properties as text. */
export function readFeatures(text: string): Row[] {
  return reading(text, () => {
    // Read twice, since a property's number must keep its digits, and a coordinate must not.
    const exact = featuresIn(parse(text));
    return featuresIn(JSON.parse(text)).map((feature, index) => [
      feature.geometry === null ? null : toWkt(geometryFrom(feature)),
      Object.entries(Object(exact[index]?.properties)).map(([key, value]) => [key, propertyText(value)]),
    ]);
  });
}
