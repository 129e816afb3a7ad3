import { badGeometry, COORDINATES, DEEPEST, type Geometry } from "./geometry.js";

const TYPES = new Map([...Object.keys(COORDINATES), "GeometryCollection"].map((type) => [type.toUpperCase(), type]));
const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?$/;

/** The GeoJSON object that the text describes, not yet checked. */
export function parseWkt(text: string): unknown {
  const upper = text.toUpperCase().replace(/^\s*SRID=4326;/, "");
  const tokens = upper.match(/[(),]|[^\s(),]+/g) ?? [];
  let next = 0;
  const takes = (token: string): boolean => tokens[next] === token && ++next > 0;
  const unexpected = (): never => {
    throw badGeometry(next < tokens.length ? `"${tokens[next]?.slice(0, 20)}" is out of place` : "it ends too soon");
  };
  const list = (item: (depth: number) => unknown, depth: number): unknown[] => {
    if (takes("EMPTY")) return [];
    if (depth > DEEPEST || !takes("(")) unexpected();
    const items = [item(depth + 1)];
    while (takes(",")) items.push(item(depth + 1));
    return takes(")") ? items : unexpected();
  };
  const coordinates = (depth: number): unknown[] => {
    const numbers: number[] = [];
    while (NUMBER.test(tokens[next] ?? "")) numbers.push(Number(tokens[next++]));
    return numbers.length > 0 ? numbers : list(coordinates, depth);
  };
  // A point's position has brackets of its own, which the members of a MULTIPOINT may leave out.
  const bare = (item: unknown): unknown => (Array.isArray(item) && item.length === 1 ? item[0] : item);
  const geometry = (depth: number): unknown => {
    const type = TYPES.get(tokens[next] ?? "") ?? unexpected();
    next++;
    takes("Z");
    if (type === "GeometryCollection") return { type, geometries: list(geometry, depth) };
    const items = list(coordinates, depth);
    return { type, coordinates: type === "Point" ? bare(items) : type === "MultiPoint" ? items.map(bare) : items };
  };
  const result = geometry(0);
  return next < tokens.length ? unexpected() : result;
}

function bracketed(items: readonly string[]): string {
  return items.length > 0 ? `(${items.join(", ")})` : "EMPTY";
}

export function toWkt(geometry: Geometry): string {
  const type = geometry.type.toUpperCase();
  if (geometry.type === "GeometryCollection") return `${type} ${bracketed(geometry.geometries.map(toWkt))}`;
  const sizes = new Set<number>();
  const written = (items: readonly unknown[]): string => {
    if (typeof items[0] !== "number") return bracketed(items.map((item) => written(item as unknown[])));
    sizes.add(items.length);
    return type.endsWith("POINT") ? `(${items.join(" ")})` : items.join(" ");
  };
  const body = written(geometry.coordinates);
  if (sizes.size > 1) throw badGeometry("WKT cannot say a geometry in which only some positions have a height");
  return `${type} ${sizes.has(3) ? "Z " : ""}${body}`;
}
