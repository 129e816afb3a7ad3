import { expect, test } from "vitest";
import { chance, geoSession, times, wrapped } from "./support.js";
import { filters, trackTypes } from "./track-rules.js";

const random = chance(31);
let lastId = 0;

/** Stays, walks and drives, with gaps, spikes, repeated times and repeated fixes. */
function track(length, [lat, lon]) {
  let [time, speed] = [1_700_000_000, 0];
  const fixes = times(length, () => {
    if (random.next() < (length > 1000 ? 0.02 : 0.15)) speed = random.pick([0, 0, 0.01, 1, 1, 5, 10, 40, 150]);
    const seconds = random.pick([0, 10, 10, 10, 10, 10, 10, 10, 60, 60, 150, 300, random.pick([300, 900, 901])]);
    const [heading, degrees] = [random.between(0, 7), (speed * Math.max(seconds, 1)) / 111_000];
    time += seconds;
    lat += degrees * Math.cos(heading);
    lon = wrapped(lon + degrees * Math.sin(heading));
    return { id: ++lastId, time, lat: lat + (random.next() < 0.05 ? random.between(0.001, 0.05) : 0), lon };
  });
  return fixes.sort((a, b) => a.time - b.time || a.lat - b.lat || a.lon - b.lon || a.id - b.id);
}

const tracks = [
  track(2300, [48, 16]),
  ...times(4, () => track(150, [-17, 179.9999])),
  ...times(300, (user) => track(1 + (user % 8), [random.between(-60, 60), 5])),
];
const shuffled = tracks
  .flatMap((fixes, user) => fixes.map((fix) => [random.next(), fix.id, `u${user}`, fix.time, fix.lat, fix.lon]))
  .sort(([a], [b]) => a - b)
  .map((row) => row.slice(1));
const SCHEMA = "id int, userid string, timestamp int, lat double, lon double";
const ascending = (a, b) => a - b;

test.each([
  ["track_centroid_filter", { windowTime: 300, minRadius: 200, spreadFactor: 5 }],
  ["track_centroid_filter", { windowTime: 2000, minRadius: 0.5, spreadFactor: 1.5 }],
  ["glitch_filter", { distance: 100, speed: 360 }],
  ["glitch_filter", { distance: 5, speed: 10 }],
  ["slow_motion_filter", { distance: 50, duration: 900 }],
  ["slow_motion_filter", { distance: 5000, duration: 0 }],
  ["repeat_filter", { decimals: 4 }],
  ["repeat_filter", { decimals: 1 }],
])("%s %j keeps what its rule says", async (name, args) => {
  const { table, apply, rows } = await geoSession();
  const wanted = tracks.flatMap((fixes) => filters[name](fixes, args)).map(({ id }) => id);
  expect(wanted.length).toBeLessThan(shuffled.length - 30);
  const kept = await rows(apply(await table(SCHEMA, shuffled), name, args));
  expect(kept.map(([id]) => id).sort(ascending)).toEqual(wanted.sort(ascending));
});

test.each([900, 60, 0])("track_type with a stopTime of %d labels as its rule says", async (stopTime) => {
  const { table, apply, rows } = await geoSession();
  const wanted = tracks.flatMap((fixes) => trackTypes(fixes, { stopTime })).sort((a, b) => a.id - b.id);
  const found = (await rows(apply(await table(SCHEMA, shuffled), "track_type", { stopTime }))).sort(
    ([a], [b]) => a - b,
  );
  expect(found.map((row) => [row[6], row[7], Number(row[8])])).toEqual(wanted.map(({ labels }) => labels));
  expect(Math.max(...found.map((row, at) => Math.abs(row[5] - wanted[at].speed)))).toBeLessThan(1e-6);
});

test("a row that an earlier filter drops fails no later function", async () => {
  const { table, apply, rows } = await geoSession();
  const signals = await table("userid string, timestamp string, lat string, lon string", [
    ["userid", "timestamp", "lat", "lon"],
    ["a", "1", "48.001", "16.001"],
    ["a", "", "95", "16"],
  ]);
  const accurate = await apply(signals, "accuracy_filter");
  for (const name of [...Object.keys(filters), "track_type", "h3", "geohash"])
    expect((await rows(apply(accurate, name))).map((row) => row.slice(0, 2))).toEqual([["a", "1"]]);
});
