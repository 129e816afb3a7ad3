import geographiclib from "geographiclib-geodesic";
import { DOUBLE } from "../../data/types.js";
import type { NumberFunction } from "../registry.js";

const { WGS84, DISTANCE } = geographiclib.Geodesic;

const geodesicDistance: NumberFunction = {
  parameters: [DOUBLE, DOUBLE, DOUBLE, DOUBLE],
  returns: DOUBLE,
  compute: ([lat1 = [], lon1 = [], lat2 = [], lon2 = []], rowCount) => {
    const metres = new Float64Array(rowCount);
    for (let row = 0; row < rowCount; row++) {
      const line = WGS84.Inverse(lat1[row] ?? 0, lon1[row] ?? 0, lat2[row] ?? 0, lon2[row] ?? 0, DISTANCE);
      metres[row] = line.s12 as number;
    }
    return metres;
  },
};

export const functions = { firn_geodesic_distance: geodesicDistance };
