import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { detectorSettings } from "../../src/steps/detectors/settings.js";
import { baseline } from "../../src/udf/detectors/baseline.js";
import { changepoint } from "../../src/udf/detectors/changepoint.js";
import { severityOf } from "../../src/udf/detectors/detector.js";
import { distdiff } from "../../src/udf/detectors/distdiff.js";
import { Grouper } from "../../src/udf/detectors/grouper.js";
import { loss } from "../../src/udf/detectors/loss.js";
import { mode } from "../../src/udf/detectors/mode.js";
import { Monitor } from "../../src/udf/detectors/monitor.js";
import { spike } from "../../src/udf/detectors/spike.js";
import { fromStored, toStored } from "../../src/udf/detectors/stored.js";
import { eventfulSeries, FLOOD_RULES, KEEN, randomFrom } from "./support.js";

const MACHINES = { baseline, changepoint, distdiff, loss, mode, spike };
const PLAIN = { floodRules: [], maxLateness: 0, windowDuration: 0, reorders: false, dropsLate: true, keepsTies: true };
const reloaded = (state) => fromStored(JSON.parse(JSON.stringify(toStored(state))));

/** Rows are `[seconds, value, lossy, stream]`. The state goes through JSON between the batches. */
function watch(type, settings, batches, order = {}, state = undefined) {
  const detector = MACHINES[type](detectorSettings[type].parse(settings));
  const found = { events: [], late: 0, state };
  for (const batch of batches) {
    const monitor = new Monitor(detector, { ...PLAIN, eventType: type, ...order }, found.state);
    for (const [second, value, isLossy = value === null, stream = "a"] of batch)
      monitor.accept(monitor.track(stream), second * 1e6, value ?? Number.NaN, isLossy);
    found.events.push(...monitor.events);
    found.late += monitor.late.count;
    found.state = reloaded(monitor.state);
  }
  return found;
}

/** Each event as `second:severity`, with the seconds since its onset if there are any. */
function briefly(type, settings, values, order = {}) {
  const rows = values.map((value, index) => (Array.isArray(value) ? value : [index, value]));
  return watch(type, settings, [rows], order).events.map(
    ({ time, severity, onset }) => `${time / 1e6}:${severity}${onset === time ? "" : `-${(time - onset) / 1e6}`}`,
  );
}

const times = (count, value) => Array(count).fill(value);

test.each([
  [20, 30, 18],
  [30, 20, 18],
  [0, 0, 0],
  [0, 1, 100],
  [5, 5, 1],
  // Below 0.1 the factor is 4.8: 30 * 0.05 / (3.8 * 0.05).
  [0.05, 0.1, 7],
  // From about 330 on it is 1.1: 30 * 55 / 100.
  [1000, 1055, 16],
  [-5, 5, 1],
])("the severity of %d and %d is %d", (a, b, severity) => expect(severityOf(a, b)).toBe(severity));

describe("by hand", () => {
  test.each([
    // The first value is not history. Then the mean is 11 and the deviation 1, so 14 is not beyond 3 of them.
    ["spike", { lag: 2, threshold: 3 }, [99, 10, 12, 14], []],
    ["spike", { lag: 2, threshold: 3 }, [99, 18, 20, 30], ["3:18"]],
    ["spike", { lag: 3, threshold: 0.5 }, times(9, 0.1), []],
    ["spike", { lag: 2 }, [1e15, 1e15, 1e15, 1e15 + 1], ["3:1"]],
    // Without influence the history stays flat, and with all of it the second 30 is one deviation from 25.
    ["spike", { lag: 2, threshold: 3, influence: 0 }, [20, 20, 20, 30, 30], ["3:18", "4:1"]],
    ["spike", { lag: 2, threshold: 3, influence: 1 }, [20, 20, 20, 30, 30], ["3:18"]],
    ["spike", { lag: 2 }, [20, 20, 20, [3, 500, true], [63, 30]], ["63:18"]],
    ["spike", { lag: 2 }, [20, 20, 20, [63, 30]], []],
    ["spike", { lag: 2, inactivityPurgeTime: 0 }, [20, 20, 20, [9999, 30]], ["9999:18"]],
    ["spike", { lag: 0 }, [1, 2, 300], []],
    // Position 0.5 * 3 lies halfway between the two values: 20, then 30. Before those the baseline is 0.
    ["baseline", { maxHistory: 2, percentile: 0.5, threshold: 10 }, [20, 20, 40], ["1:100", "2:18"]],
    ["baseline", { maxHistory: 3, percentile: 1, threshold: 18 }, [20, 20, 20, 30], []],
    ["baseline", { maxHistory: 3, percentile: 1, threshold: 17 }, [null, 20, 20, 20, 30], ["4:18"]],
    ["loss", { maxHistory: 10, lossCount: 0, consecutiveCount: 2 }, [1, null, null, null, 1], ["2:20-1", "3:30-2"]],
    // At 4 one loss leaves as another comes.
    ["loss", { maxHistory: 4, lossCount: 2, consecutiveCount: 0 }, [null, 1, null, 1, null], ["2:50-2"]],
    // 4,871 and 4,899 are both 4,800, and 48 against 72 is 30 * 24 / (0.553 * 48).
    ["mode", { ...KEEN.mode, maxHistory: 7 }, [0, ...times(4, 4871), ...times(3, 4899), ...times(4, 7250)], ["11:27"]],
    // 4,800 / ln 4,800 is 566.
    ["mode", { ...KEEN.mode, maxHistory: 7 }, [0, ...times(7, 4871), ...times(4, 5399)], []],
    // Separate samples score 32 / 20 * sqrt(16).
    ["distdiff", { zThreshold: 6.39 }, [...times(20, 20_000), ...times(30, 30_000)], ["0:18-20"]],
    ["distdiff", { zThreshold: 6.41 }, [...times(20, 20_000), ...times(30, 30_000)], []],
    ["distdiff", { useFlinkTimeWindow: false }, [...times(20, 20_000), ...times(30, 30_000)], ["39:18-20"]],
    ["changepoint", {}, times(200, 20), []],
  ])("%s %j, case %#", (type, settings, values, events) => expect(briefly(type, settings, values)).toEqual(events));

  test("a flood is summed up once, and events pass again after the cooldown", () => {
    const floodRules = [{ name: "small", interval: 10, count: 2, cooldown: 20, severity: 25 }];
    const rows = [0, 1, 2, 3, 23, 24, 45].map((second) => [second, null]);
    // 24 is not hot, and 21 s after the last hot event.
    const events = briefly("loss", { maxHistory: 1, consecutiveCount: 1 }, rows, { floodRules });
    expect(events).toEqual(["0:100", "1:100", "2:25", "24:100", "45:100"]);
  });

  test("a window is sorted once the lateness has passed its end, and what comes later is counted", () => {
    const order = { reorders: true, maxLateness: 20, windowDuration: 60 };
    const seen = (...seconds) => {
      const rows = seconds.map((second) => [second, null]);
      const { events, late } = watch("loss", { maxHistory: 1, consecutiveCount: 1 }, [rows], order);
      return [events.map(({ time }) => time / 1e6), late];
    };
    expect(seen(50, 10, 79, 5)).toEqual([[], 0]);
    expect(seen(50, 10, 79, 5, 80, 40)).toEqual([[5, 10, 50], 1]);
  });

  test("a group closes on a later onset, on its duration, or when event time moves on", () => {
    const grouped = (found, clock) => {
      const grouper = new Grouper({ maximumEventInterval: 10, maximumGroupDuration: 25, maxLateness: 0 });
      for (const [at, onset = at] of found) grouper.accept({ onset: onset * 1e6, detectedAt: at * 1e6 });
      grouper.tick(clock * 1e6);
      return grouper.closed.map(({ start, end, events }) => `${start / 1e6}-${end / 1e6}:${events.length}`);
    };
    expect(grouped([[0], [10], [21]], 31)).toEqual(["0-10:2"]);
    expect(grouped([[0], [10], [20], [26]], 37)).toEqual(["0-20:3", "26-26:1"]);
    expect(
      grouped(
        [
          [100, 5],
          [100, 0],
          [101, 6],
        ],
        102,
      ),
    ).toEqual(["0-5:2", "6-6:1"]);
  });
});

describe("wherever the batches are cut", () => {
  const LENGTH = 600;
  const cut = (rows, cuts) =>
    [0, ...cuts.toSorted((a, b) => a - b)].map((from, index, all) => rows.slice(from, all[index + 1]));
  const SEED = fc.integer({ min: 1, max: 1e5 });
  const CUTS = fc.array(fc.nat(LENGTH), { minLength: 1, maxLength: 12 });
  const ORDER = { reorders: true, maxLateness: 20, windowDuration: 30, floodRules: FLOOD_RULES };

  /** Two streams, with each row delayed by up to `delay` seconds. */
  function arrivals(seed, delay) {
    const random = randomFrom(seed);
    const rows = ["a", "b"].flatMap((stream, index) =>
      eventfulSeries(seed + index, LENGTH / 2).map((row) => [...row, stream]),
    );
    const delayed = rows.map((row) => [row[0] + random() ** 3 * delay, row]);
    return delayed.sort((a, b) => a[0] - b[0]).map(([, row]) => row);
  }

  test.each(Object.keys(MACHINES))("%s gives the same events, late rows and state", (type) => {
    const totals = { events: 0, late: 0 };
    const property = fc.property(SEED, CUTS, fc.boolean(), (seed, cuts, reorders) => {
      const [rows, order] = [arrivals(seed, 90), { ...ORDER, reorders, dropsLate: reorders }];
      const whole = watch(type, KEEN[type], [rows], order);
      expect(watch(type, KEEN[type], cut(rows, cuts), order)).toEqual(whole);
      totals.events += whole.events.length;
      totals.late += whole.late;
    });
    fc.assert(property, { seed: 12, numRuns: 6 });
    expect(Math.min(totals.events, totals.late)).toBeGreaterThan(10);
  });

  test("rows within the lateness need no order of arrival", () => {
    const property = fc.property(SEED, CUTS, (seed, cuts) => {
      const [rows, order] = [arrivals(seed, 20), { ...ORDER, keepsTies: false }];
      const sorted = (batches) => batches.map((batch) => batch.toSorted((a, b) => a[0] - b[0]));
      const eventsOf = (batches) =>
        watch("spike", KEEN.spike, sorted(batches), order)
          .events.map((one) => JSON.stringify(one))
          .sort();
      expect(eventsOf(cut(rows, cuts))).toEqual(eventsOf([rows]));
    });
    fc.assert(property, { seed: 12, numRuns: 20 });
  });

  test("the events of two detectors fall into the same groups", () => {
    function groupsOf(batches) {
      const [states, groups] = [{}, []];
      for (const batch of batches.filter(({ length }) => length > 0)) {
        const events = Object.entries({ loss: true, spike: false }).flatMap(([type, reorders]) => {
          const found = watch(type, KEEN[type], [batch], { ...ORDER, reorders, dropsLate: reorders }, states[type]);
          states[type] = found.state;
          return found.events;
        });
        const grouper = new Grouper(
          { maximumEventInterval: 30, maximumGroupDuration: 90, maxLateness: 50 },
          states.groups,
        );
        for (const event of events.sort((a, b) => a.detectedAt - b.detectedAt)) grouper.accept(event);
        grouper.tick(Math.max(...batch.map(([second]) => second)) * 1e6);
        groups.push(...grouper.closed);
        states.groups = reloaded(grouper.state);
      }
      return groups;
    }
    const property = fc.property(SEED, CUTS, (seed, cuts) => {
      const rows = arrivals(seed, 90);
      const whole = groupsOf([rows]);
      expect(whole.length).toBeGreaterThan(3);
      expect(groupsOf(cut(rows, cuts))).toEqual(whole);
    });
    fc.assert(property, { seed: 12, numRuns: 8 });
  });
});

test("state of a later format is refused", () => {
  expect(() => fromStored({ version: 2, state: {} })).toThrow("format version 2");
});
