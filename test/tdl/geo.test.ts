// Cells and distances are those of Python's h3 and geographiclib.
import { expect, test } from "vitest";
import { check, op, task, taskFiles } from "./support.js";

const position = (stream) => ({ "lat.column": `${stream}.lat`, "lon.column": `${stream}.lon` });
const ring = (west, south, east, north) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];
const feature = (type, coordinates, properties = {}) => ({
  type: "Feature",
  properties,
  geometry: { type, coordinates },
});
const PARK = feature("Polygon", [ring(0, 0, 4, 4), ring(1, 1, 2, 2)], { name: "park, north", open: true });
const ZONES = JSON.stringify({
  type: "FeatureCollection",
  features: [
    PARK,
    feature("MultiPolygon", [[ring(2, 2, 6, 4)], [ring(10, 10, 12, 12)]], { name: "isles" }),
    feature(
      "LineString",
      [
        [0, 0],
        [9, 9],
      ],
      { name: "road" },
    ),
    feature("Point", [7, 8], { name: "mast", _radius: 5 }),
  ],
});

test("cells", async () => {
  const disk = [
    "592034372438196223",
    "592034509877149695",
    "592034853474533375",
    "592034990913486847",
    "592035128352440319",
    "592035265791393791",
    "592036296583544831",
  ];
  await check(
    {
      tower: ["lat,lon", "35.6586,139.7454,more"],
      p: ["id,lat,lon", "a,0.5,0.5", "a,0.51,0.5"],
      park: ["", JSON.stringify(PARK)],
    },
    [
      op("nine", "h3", "tower", position("tower")),
      op("seven", "h3", "tower", { ...position("tower"), "hash.level": 7 }, { columns: "_hash,tower.lat" }),
      op("mesh", "japanMesh", "tower", position("tower"), { columns: "_hash" }),
      op("dots", "pointCsvSource", "p", position("p")),
      op("rounds", "pointCsvSource", "p", { ...position("p"), "radius.default": 100000 }),
      op("own", "h3GeoCover", "dots", { "hash.level": 3 }, { columns: "dots.id,_hash" }),
      op("disks", "h3GeoCover", "rounds", { "hash.level": 3 }, { columns: "_hash" }),
      op("area", "polygonJsonSource", "park"),
      op("cover", "h3GeoCover", "area", { "hash.level": 2 }, { columns: "_hash,area.open" }),
      op("outline", "polygonJsonOutput", "area"),
    ],
    {
      nine: ["35.6586,139.7454,more,892f5aadc6fffff"],
      seven: ["872f5aad8ffffff,35.6586"],
      mesh: ["53393599212"],
      own: ["a,592035265791393791"],
      disks: disk,
      cover: ["587533933906755583,true", "587531185127686143,true", "587533384150941695,true"],
      outline: [JSON.stringify(PARK.geometry)],
    },
  );
});

test("joins attach properties, which survive further joins", async () => {
  const covers = (name, signals, geometries) =>
    op(name, "areaCovers", { signals, geometries }, {}, { to: { signals: name } });
  const written = (name, from, columns) => op(name, "pointCsvOutput", from, {}, { columns });
  await check(
    {
      s: ["rider,lat,lon", "in,0.5,0.5", "hole,1.5,1.5", "edge,0,2", "both,3,3", "east,0,179.999", "west,10,-179.9"],
      places: ["title,lat,lon,reach,secret", "buoy,0,-180,112,x", "short,0,-180,111,x", "pier,0.5,0.5,,x"],
      json: ["", ZONES],
      hexes: ["cell,tag", "592035265791393791,decimal", "825ba7fffffffff,dateline"],
    },
    [
      op("riders", "pointCsvSource", "s", position("s")),
      op(
        "shops",
        "pointCsvSource",
        "places",
        { ...position("places"), "radius.column": "places.reach", "radius.default": 0 },
        { columns: "places.title" },
      ),
      op("zones", "polygonJsonSource", "json"),
      op("marks", "pointJsonSource", "json", { "radius.default": 20 }, { columns: "json.name" }),
      op("cells", "polygonH3Source", "hexes", { "hash.column": "hexes.cell" }),
      op("near", "proximityFilter", { signals: "riders", pois: "shops" }, {}, { to: { signals: "near" } }),
      covers("zoned", "riders", "zones"),
      covers("celled", "riders", "cells"),
      covers("all", "near", "zones"),
      covers("nested", "marks", "zones"),
      written("a", "near", "near.rider,shops.title,near._distance,shops._radius"),
      written("b", "zoned", "zoned.rider,zones.name"),
      written("c", "celled", "celled.rider,cells.tag"),
      written("d", "all", "all.rider,shops.title,zones.name,all._center_lat"),
      written("e", "marks", "marks.name,marks._radius"),
      written("f", "nested", "nested.name,zones.name,nested._center_lon"),
      written("g", "shops", ""),
    ],
    {
      a: ["east,buoy,111.3194907938051,112.0", "in,pier,0.0,0.0"],
      b: ['in,"park, north"', 'both,"park, north"', "both,isles"],
      c: ["in,decimal", "west,dateline"],
      d: ['in,pier,"park, north",0.5'],
      e: ['"park, north",20.0', "isles,20.0", "isles,20.0", "mast,5"],
      // The park's centroid is (16·2 − 1.5)/15 on both axes.
      f: [
        '"park, north","park, north",2.033333333333333',
        '"park, north",isles,2.033333333333333',
        "isles,isles,4.0",
        "isles,isles,11.0",
      ],
      g: ["buoy,112.0,0.0,-180.0", "short,111.0,0.0,-180.0", "pier,0.0,0.5,0.5"],
    },
  );
});

test("a property that a feature lacks fails the job", async () => {
  const keys = [
    op("marks", "pointJsonSource", "json"),
    op("o", "pointCsvOutput", "marks", {}, { columns: "marks.open" }),
  ];
  const error = await task(taskFiles({ json: ["", ZONES] }, "o", ...keys)).error();
  expect(error.message).toMatch(/a point without the property "open" in the stream "marks"/);
});

test("track operations pass lines of any length on, and break ties by the other fields", async () => {
  const fields = Object.fromEntries(
    ["userid", "lat", "lon", "timestamp"].map((name) => [`signals.${name}.column`, `s.${name}`]),
  );
  const track = (name, verb, definitions = {}, columns = "") =>
    op(name, verb, { signals: "s" }, { ...fields, ...definitions }, { to: { signals: name }, columns });
  await check(
    {
      s: [
        "userid,lat,lon,timestamp",
        "u,50.0,9,0,a b",
        '"u",50.00,9,0,a,z',
        "u,50,9,1000",
        "v,1,1,2024-01-01T00:00:00Z",
      ],
    },
    [
      track("once", "aqua2"),
      track("typed", "trackType", { "stop.time": 2000 }, "s.timestamp,_velocity,_track_type,_track_id"),
    ],
    {
      once: ['"u",50.00,9,0,a,z', "v,1,1,2024-01-01T00:00:00Z"],
      typed: ["0,0.0,stop,1", "0,0.0,stop,1", "1000,0.0,stop,1", "2024-01-01T00:00:00Z,0.0,stop,1"],
    },
  );
});
