import { from } from "../loaders.js";

export const rasterFunctions = from(() => import("./functions.js"), "tile_cells tile_info tile_stats tile_value");
