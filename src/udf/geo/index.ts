import { from } from "../loaders.js";

export const geoFunctions = {
  ...from(
    () => import("./h3.js"),
    "h3_cell h3_is_valid h3_to_string h3_to_long h3_resolution h3_center h3_parent h3_disk h3_boundary h3_cover",
  ),
  ...from(
    () => import("./shapes.js"),
    "geo_as_wkt geo_as_geojson geo_unwrap geo_parts geo_centroid geo_type geo_features geo_locate geo_grid geo_tiles geo_tile_locate",
  ),
  ...from(() => import("./geodesic.js"), "geodesic_distance"),
};
