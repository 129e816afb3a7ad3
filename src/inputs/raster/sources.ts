import { DOUBLE, type Field, INT, STRING, TIMESTAMP } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Source } from "../../database/source.js";
import type { RasterStage } from "../../plan/raster.js";
import { cellTypeName } from "../../udf/raster/cell-type.js";
import { extentOf } from "../../udf/raster/grid.js";
import { pyramidOf } from "../../udf/raster/pyramid.js";
import type { Layer, LooseRaster, Pyramid } from "../../udf/raster/raster.js";
import { bufferedReproject, perTileReproject, retileToLayout, tileToLayout } from "../../udf/raster/stages.js";
import type { Inputs } from "./production.js";
import { micros, tileRows } from "./tile-rows.js";

// Until the last stage, a view's rows only list its rasters, tiles or levels. Its pixels go on by `transform`.

const fields = (type: Field["type"], ...names: string[]): Field[] => names.map((name) => ({ name, type }));

const RASTER_COLUMNS = [
  ...fields(STRING, "file", "crs", "cell_type"),
  ...fields(INT, "bands", "cols", "rows"),
  ...fields(DOUBLE, "xmin", "ymin", "xmax", "ymax"),
  ...fields(TIMESTAMP, "instant"),
];
const KEY_COLUMNS = [...fields(INT, "col", "row"), ...fields(TIMESTAMP, "instant")];
const LEVEL_COLUMNS = fields(INT, "zoom", "layout_cols", "layout_rows");

function listing(
  { workspace }: Inputs,
  columns: readonly Field[],
  rows: () => Row[],
  next: (stage: RasterStage) => Source | undefined,
): Source {
  return {
    columns,
    costly: false,
    scan: async () =>
      `FROM ${await workspace.database.load(
        columns.map(({ type }) => type),
        [rows()],
      )}`,
    async transform(stage) {
      const result = next(stage);
      if (!result) throw new Error(`${stage.kind} is out of its place in the plan`);
      return result;
    },
  };
}

function pyramidSource(inputs: Inputs, pyramid: Pyramid): Source {
  const rows = (): Row[] => pyramid.levels.map(({ zoom, layout }) => [zoom, layout.layoutCols, layout.layoutRows]);
  return listing(inputs, LEVEL_COLUMNS, rows, (stage) =>
    stage.kind === "key-index" ? tileRows(inputs, pyramid, stage.index) : undefined,
  );
}

function layerSource(inputs: Inputs, layer: Layer): Source {
  const rows = (): Row[] =>
    layer.frames.flatMap(({ instant, keys }) => keys.map(({ col, row }) => [col, row, micros(instant)]));
  return listing(inputs, KEY_COLUMNS, rows, (stage) => {
    if (stage.kind === "retile-to-layout") return layerSource(inputs, retileToLayout(layer, stage));
    if (stage.kind === "buffered-reproject")
      return layerSource(inputs, bufferedReproject(layer, stage, inputs.workspace.problems));
    return stage.kind === "pyramid" ? pyramidSource(inputs, pyramidOf(layer, stage)) : undefined;
  });
}

export function rastersSource(inputs: Inputs, rasters: readonly LooseRaster[]): Source {
  const rows = (): Row[] =>
    rasters.map(({ raster: { crs, cellType, grid, area }, file, bands, instant }) => {
      return [
        file,
        crs.name,
        cellTypeName(cellType),
        bands,
        area.cols,
        area.rows,
        ...extentOf(grid, area),
        micros(instant),
      ];
    });
  return listing(inputs, RASTER_COLUMNS, rows, (stage) => {
    if (stage.kind === "per-tile-reproject")
      return rastersSource(inputs, perTileReproject(rasters, stage, inputs.workspace.problems));
    return stage.kind === "tile-to-layout"
      ? layerSource(inputs, tileToLayout(rasters, stage, inputs.workspace.problems))
      : undefined;
  });
}
