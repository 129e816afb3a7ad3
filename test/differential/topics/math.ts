import { fragments, numbers } from "../pools.js";

const APPROXIMATE = "exp expm1 ln log log2 log10 log1p cbrt sin cos tan cot sec csc asin acos atan sinh cosh tanh";

export default {
  pools: {
    places: fragments("0", "1", "2", "5", "12", "25", "-1", "-2", "-9", "-20"),
    base: numbers("int", "2 10 16 36 -10 -16 1 37"),
    tie: numbers("double", "0.125 0.135 -1.45 1.15 8.345 25 -35 250 1234567.895 0.00005 5e14 99.995 1e15 2.5e-12", "D"),
  },
  templates: [
    ...`${APPROXIMATE} asinh acosh atanh`.split(" ").map((name) => `~ ${name}({double})`),
    ...["sqrt", "degrees", "radians", "rint", "sign", "signum"].map((name) => `${name}({double|decimal|int})`),
    ...["pow", "power", "atan2", "hypot", "log"].map((name) => `~ ${name}({double|small}, {double|small})`),
    ...["abs", "positive", "ceil", "floor", "round", "bround"].map((name) => `${name}({numeric|number_text})`),
    ...["abs", "sign"].map((name) => `${name}({months|duration})`),
    ...["round", "bround"].flatMap((name) =>
      ["double", "tie", "float", "decimal", "wide_decimal", "integral"].map((pool) => `${name}({${pool}}, {places})`),
    ),
    "ceiling({numeric}, {places})",
    "floor({numeric}, {places})",
    "pmod({numeric}, {numeric})",
    "pmod({integral}, {small})",
    "pmod({decimal|double}, {decimal})",
    ...["try_add", "try_subtract", "try_multiply", "try_divide", "try_mod"].flatMap((name) => [
      `${name}({integral}, {integral})`,
      `${name}({double|decimal|wide_decimal}, {int|decimal})`,
    ]),
    "try_add({date|timestamp}, {months})",
    "factorial({small} + 9)",
    "bin({integral|decimal})",
    "conv({number_text|bigint}, {base}, {base})",
    "conv({bigint}, 10, {=base})",
    "width_bucket({double|decimal}, {small}, {small|double}, {small})",
    "width_bucket({months}, {months}, {months}, 4)",
    "width_bucket({duration}, {duration}, {duration}, 4)",
    "e() * pi()",
    "bit_count({integral|boolean})",
    "bit_get({integral}, {small} * 3)",
    "getbit({int}, 31)",
    ...["shiftleft", "shiftright", "shiftrightunsigned"].map((name) => `${name}({integral}, {small|int})`),
    "bitmap_bit_position({integral})",
    "bitmap_bucket_number({integral})",
    "bitmap_count({binary})",
  ],
};
