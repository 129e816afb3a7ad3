import { expect, test } from "vitest";
import { validate } from "../../src/index.js";
import { temporaryFolder } from "../support/folders.js";
import { stages, WEB } from "./fixtures.js";

/** Each stage is on a line of its own. No GeoTIFF exists. */
async function problemsOf(list) {
  const cwd = temporaryFolder({ "p.json": `[${list.map((stage) => JSON.stringify(stage)).join(",\n")}]` });
  const { problems } = await validate("p.json", { cwd });
  return problems.map(({ line, severity, code, message, hint }) => `${line} ${severity}[${code}] ${message}; ${hint}`);
}

const spatial = (...pairs) => stages("singleband.spatial", ...pairs);
const READ = ["read.hadoop", { uri: "in" }];
const [TILE, PYRAMID] = [["tile-to-layout"], ["pyramid"]];
const write = (keys) => [
  "write",
  { name: "t", uri: "out", key_index_method: { type: "zorder" }, scheme: WEB.scheme, ...keys },
];
const around = (stage) => spatial(READ, TILE, stage, PYRAMID, write());
const TILE_LAYOUT = { layoutCols: 1, layoutRows: 1, tileCols: 2, tileRows: 2 };

test.each(["singleband.spatial", "singleband.temporal", "multiband.spatial", "multiband.temporal"])(
  "every stage of %s is valid",
  async (family) => {
    const key_index_method = family.endsWith("temporal")
      ? { type: "hilbert", tmporal_resolution: 4, time_tag: "x" }
      : { type: "row-major" };
    const list = stages(
      family,
      [
        "read.s3",
        { uri: "s3://bucket/prefix", partitions: 4, crs: null, tag: "a", max_tile_size: 512, delimiter: "/" },
      ],
      ["per-tile-reproject", { ...WEB, max_zoom: 9, resample_method: "lanczos" }],
      ["tile-to-layout", { cell_type: "int16ud-9999", tile_size: 128 }],
      ["retile-to-layout", { layout_definition: { extent: [0, 0, 1, 1], tileLayout: TILE_LAYOUT } }],
      [
        "retile-to-layout",
        { layout_definition: { extent: { xmin: 0, ymin: 0, xmax: 1, ymax: 1 }, tile_layout: TILE_LAYOUT } },
      ],
      ["buffered-reproject", { crs: "+proj=longlat +datum=WGS84", scheme: { tileCols: 64, tileRows: 32 } }],
      [
        "buffered-reproject",
        {
          crs: "EPSG:7855",
          scheme: { layoutExtent: [0, 0, 9, 9], cellSize: { width: 1, height: 1 }, tileSize: 4, cellType: "float32" },
        },
      ],
      ["pyramid", { start_zoom: 2, end_zoom: 1, resample_method: "bilinear" }],
      write({ key_index_method, profile: "p" }),
      write({ key_index_method, name: "u" }),
    );
    expect(await problemsOf(list)).toEqual([]);
  },
);

test.each([
  [[], /^1 error\[bad-chain\] the pipeline has no stages/],
  [spatial(TILE), /^1 error\[bad-chain\].*takes rasters, but is given nothing; put a reader before it/],
  [spatial(READ, READ), /^2 error\[bad-chain\].*one reader/],
  [
    spatial(READ, TILE, write()),
    /^3 error\[bad-chain\] write takes levels, but is given a layer; put pyramid before it/,
  ],
  [spatial(READ, TILE, ["per-tile-reproject", WEB]), /^3 error.*move it before tile-to-layout/],
  [
    [...spatial(READ), ...stages("multiband.spatial", TILE)],
    /^2 error.*is multiband.spatial, but the pipeline is singleband.spatial/,
  ],
  [
    spatial(READ, ["tile-to-layot"], PYRAMID, write()),
    /^2 error.*did you mean "singleband.spatial.transform.tile-to-layout"/,
  ],
  [[...spatial(READ), { uri: "x" }], /^2 error\[missing-key\] a stage needs "type"/],
  [spatial(READ, TILE), /^2 warning\[no-output\]/],
  [spatial(["read.hadoop"], TILE, PYRAMID, write()), /^1 error\[missing-key\] the reader needs "uri"/],
  [
    spatial(["read.hadoop", { uri: "hdfs://node/dem" }], TILE, PYRAMID, write()),
    /^1 error\[unsupported\] storage at hdfs/,
  ],
  [spatial(["read.hadoop", { uri: "in", crs: "EPSG:1" }], TILE, PYRAMID, write()), /^1 error\[unknown-crs\]/],
  [
    spatial(READ, ["tile-to-layout", { cell_type: "uint8ud-1" }], PYRAMID, write()),
    /^2 error\[bad-value\] "cell_type"/,
  ],
  [
    spatial(READ, ["tile-to-layout", { tilesize: 3 }], PYRAMID, write()),
    /^2 warning\[unknown-key\].*did you mean "tile_size"/,
  ],
  [around(["buffered-reproject", { ...WEB, resample_method: "bilinaer" }]), /^3 error.*did you mean "bilinear"/],
  [
    around(["buffered-reproject", { ...WEB, crs: "EPSG:4326" }]),
    /^3 error\[bad-scheme\].*to EPSG:4326, but its scheme is for EPSG:3857/,
  ],
  [
    around(["buffered-reproject", { crs: "EPSG:32633", scheme: { crs: "EPSG:32633" } }]),
    /^3 error\[bad-scheme\].*whole world/,
  ],
  [
    around(["buffered-reproject", { ...WEB, scheme: { tileCols: 0, tileRows: 1 } }]),
    /^3 error.*"tileCols" cannot be "0"/,
  ],
  [
    around(["retile-to-layout", { layout_definition: { extent: [1, 0, 0, 1], tileLayout: TILE_LAYOUT } }]),
    /^3 error.*extent cannot be/,
  ],
  [
    around(["retile-to-layout", { layout_definition: { extent: [0, 0, 1, 1] } }]),
    /^3 error.*"tileLayout" or "cellSize"/,
  ],
  [spatial(READ, TILE, ["pyramid", { start_zoom: 3, resample_method: "lanczos" }], write()), /^3 error\[bad-pyramid\]/],
  [spatial(READ, TILE, PYRAMID, write({ name: "../t" })), /^4 error.*cannot be called/],
  [spatial(READ, TILE, PYRAMID, write({ save_mode: "append" })), /^4 error.*"save_mode" cannot be "append"/],
  [
    spatial(READ, TILE, PYRAMID, write({ key_index_method: { type: "zorder", temporal_resolution: 1 } })),
    /^4 error.*spatial layer takes no/,
  ],
  ...[
    [{ type: "zorder" }, /needs "temporal_resolution"/],
    [{ type: "rowmajor", temporal_resolution: 1 }, /rowmajor cannot index time/],
    [{ type: "hilbert", temporal_resolution: 86400000 }, /the bits of the time axis/],
  ].map(([key_index_method, problem]) => [
    stages("multiband.temporal", READ, TILE, PYRAMID, write({ key_index_method })),
    problem,
  ]),
])("fault %#: one problem, on its line", async (list, problem) => {
  expect(await problemsOf(list)).toEqual([expect.stringMatching(problem)]);
});

test("all problems come at once", async () => {
  const list = spatial(
    READ,
    ["tile-to-layout", { tile_size: -1 }],
    ["buffered-reproject", { ...WEB, crs: "mercator" }],
    write(),
  );
  expect((await problemsOf(list)).map((problem) => problem.split("]")[0])).toEqual([
    "2 error[bad-value",
    "3 error[unknown-crs",
    "4 error[bad-chain",
  ]);
});
