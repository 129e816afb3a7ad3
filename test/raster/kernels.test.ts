import { describe, expect, test } from "vitest";
import { decodeLzw } from "../../src/inputs/raster/lzw.js";
import { cellTypeName, holds, parseCellType, settle, widestType, withNodata } from "../../src/udf/raster/cell-type.js";
import { KERNELS } from "../../src/udf/raster/kernels.js";

const _ = Number.NaN;
const OUTSIDE = -1;

/** `x` and `y` count pixels from the north-west corner. */
function sample(method, rows, x, y = 0.5) {
  const out = new Float64Array(1);
  const window = { col: 10, row: 20, cols: rows[0].length, rows: rows.length };
  const places = { xs: Float64Array.of(10 + x), ys: Float64Array.of(20 + y) };
  KERNELS[method].resample(Float64Array.from(rows.flat()), window, places, OUTSIDE, out, 0, 1);
  return out[0];
}

const POWERS = [1, 2, 4, 8, 16, 32];

describe.each([
  ["nearest-neighbor", 2.999, 4],
  ["nearest-neighbor", 3 - 1e-8, 8],
  ["nearest-neighbor", 6, 32],
  ["bilinear", 2.75, 5],
  ["bilinear", 0.1, 1],
  ["bilinear", 6, 32],
  ["cubic-convolution", 3, (-2 + 9 * 4 + 9 * 8 - 16) / 16],
  ["cubic-convolution", 2.75, (-9 * 2 + 111 * 4 + 29 * 8 - 3 * 16) / 128],
  // The first pixel repeats.
  ["cubic-convolution", 1, (-1 + 9 * 1 + 9 * 2 - 4) / 16],
  // The slopes are 1, 2, 4, 8, 16, so the derivatives are 2.4 and 4.8.
  ["cubic-spline", 3, 4 + 2.4 / 2 + 2.4 / 4 - 0.8 / 8],
  ["cubic-spline", 2.75, 4 + 2.4 / 4 + 2.4 / 16 - 0.8 / 64],
  // Times pi squared, the weights are 6, -4/3 and 6/25 on each side.
  ["lanczos", 3, (6 * 12 - (4 / 3) * 18 + (6 / 25) * 33) / Math.PI ** 2],
  ["lanczos", 2.5, 4],
])("%s at %d", (method, place, expected) => {
  test("along a row", () => expect(sample(method, [POWERS], place)).toBeCloseTo(expected, 12));
  test("down a column", () =>
    expect(
      sample(
        method,
        POWERS.map((value) => [value]),
        0.5,
        place,
      ),
    ).toBeCloseTo(expected, 12));
});

test.each(Object.keys(KERNELS))("%s has nothing beyond the borders, or where there is no place", (method) => {
  const places = [
    [-0.001, 0.5],
    [6.001, 0.5],
    [1, -0.001],
    [1, 1.001],
    [_, _],
  ];
  expect(places.map(([x, y]) => sample(method, [POWERS], x, y))).toEqual(places.map(() => OUTSIDE));
});

test("bilinear leaves nodata out, and rescales the other weights", () => {
  expect(
    sample(
      "bilinear",
      [
        [10, 20],
        [30, 40],
      ],
      0.75,
      1,
    ),
  ).toBe(22.5);
  expect(
    sample(
      "bilinear",
      [
        [10, _],
        [30, 40],
      ],
      0.75,
      1,
    ),
  ).toBeCloseTo((3 * 10 + 3 * 30 + 40) / 7, 12);
  expect(
    sample(
      "bilinear",
      [
        [_, _],
        [_, _],
      ],
      1,
      1,
    ),
  ).toBeNaN();
  expect(
    sample(
      "bilinear",
      [
        [_, 20],
        [30, 40],
      ],
      0.5 + 1e-10,
      0.5,
    ),
  ).toBeNaN();
});

test.each(["cubic-convolution", "cubic-spline", "lanczos"])("%s gives nodata if any of its pixels is", (method) => {
  expect(sample(method, [[1, _, 4, 8, 16, 32]], 3)).toBeNaN();
});

test("the Akima spline takes the mean of two slopes where the line has a corner", () => {
  // The derivatives are (0 + 2) / 2 and 2.
  expect(sample("cubic-spline", [[0, 0, 0, 2, 4, 6]], 3)).toBe(0.5 + 2 / 4 - 1 / 8);
});

test.each([
  ["int16", true, [1.5, -1.5, -2.6, _, -32768], [2, -1, -3, _, _], 1],
  ["uint8", true, [255.4, 257, -2, 0.2], [255, 1, 254, _], 3],
  ["uint8raw", false, [1.9, _, Infinity], [1, 0, 0], 1],
  ["int32ud7", false, [7.5, -1.9, 2 ** 31], [_, -1, -(2 ** 31)], 2],
  ["bool", false, [3, 2, _], [1, 0, 0], 2],
  ["float32ud0.1", false, [0.1, 1 / 3, 1e39, Infinity], [_, Math.fround(1 / 3), Infinity, Infinity], 2],
  ["float64raw", true, [2.5, _], [3, _], 0],
])("%s stores what it can", (name, rounds, values, expected, misfits) => {
  const cells = Float64Array.from(values);
  expect(settle(cells, parseCellType(name), rounds)).toBe(misfits);
  expect([...cells]).toEqual(expected);
});

test("a nodata value names the cell type", () => {
  const pairs = [
    ["int16", undefined],
    ["int16", -32768],
    ["int16", -9999],
    ["uint8", 0],
    ["uint8", -9999],
    ["float32", _],
    ["bool", 0],
  ];
  expect(pairs.map((pair) => cellTypeName(withNodata(...pair))).join()).toBe(
    "int16raw,int16,int16ud-9999,uint8,uint8raw,float32,bool",
  );
  expect(["uint8ud256", "int16ud1.5", "uint32", "float32udx", "boolud1"].map(parseCellType).filter(Boolean)).toEqual(
    [],
  );
});

test.each([
  ["uint8raw", "int16", "int16", true],
  ["int32", "float32", "float32", false],
  ["float32", "float64", "float64", true],
  ["int16", "uint16", "int16", false],
  ["uint8ud255", "uint8", "uint8ud255", false],
  ["uint8", "int16raw", "int16raw", false],
])("%s and %s make %s", (first, second, name, isLossless) => {
  const types = [first, second].map(parseCellType);
  const widest = widestType(...types);
  expect([cellTypeName(widest), types.every((type) => holds(widest, type))]).toEqual([name, isLossless]);
});

test("LZW decodes the example of the TIFF specification, and refuses a code that is not in the table", () => {
  const packed = (codes) =>
    Uint8Array.from(
      `${codes.map((code) => code.toString(2).padStart(9, "0")).join("")}0000000`.match(/.{8}/g),
      (bits) => Number.parseInt(bits, 2),
    );
  expect([...decodeLzw(packed([256, 7, 258, 8, 8, 258, 6, 6, 257]), 20)]).toEqual([7, 7, 7, 8, 8, 7, 7, 6, 6]);
  expect(() => decodeLzw(packed([256, 7, 300]), 20)).toThrow(/LZW/);
});
