import { BINARY, type DataType, DOUBLE, INT, STRING } from "../../data/types.js";

function struct(members: Record<string, DataType>): DataType {
  return { kind: "struct", fields: Object.entries(members).map(([name, type]) => ({ name, type })) };
}

const arrayOf = (element: DataType): DataType => ({ kind: "array", element });

export const STRINGS = arrayOf(STRING);
export const LAT_LON = struct({ lat: DOUBLE, lon: DOUBLE });
export const FEATURES = arrayOf(struct({ geometry: STRING, properties: { kind: "map", key: STRING, value: STRING } }));
export const TILES = arrayOf(
  struct({ grid: INT, x: INT, y: INT, west: DOUBLE, south: DOUBLE, east: DOUBLE, north: DOUBLE, patches: BINARY }),
);
