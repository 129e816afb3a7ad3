import { createHash } from "node:crypto";
import { EARLIEST, Influx } from "../../connections/influx/client.js";
import type { Point } from "../../connections/influx/line-protocol.js";
import type { InfluxServer } from "../../connections/influx/settings.js";
import { nowInNanoseconds, Subscription } from "../../connections/influx/subscription.js";
import type { Workspace } from "../../database/workspace.js";
import { textOption } from "../../plan/options.js";
import type { Fetch, Reach } from "../journaled.js";
import type { Pages } from "../reader.js";

/** In nanoseconds. */
export interface Bounds {
  readonly after: bigint;
  readonly upTo: bigint;
  /** How far behind the newest point a query looks for points that were written late. */
  readonly lookBack: bigint;
}

/** A point that was taken and may come again: its digest, its time, and until when it is expected by subscription. */
type Seen = readonly [digest: string, timeMs: number, expectedUntilMs: number];

interface Position extends Reach {
  /** The newest time that queries have covered, and the time before which they no longer look. */
  readonly mark: string;
  readonly floor: string;
  /** The last page of received points that was taken. */
  readonly received: number;
  readonly seen: readonly Seen[];
}

/** For each measurement, in one query. */
const SLICE_POINTS = 100_000;
/** InfluxDB sends a point once or not at all, so now and then a query looks for what it did not send. */
const PATROL_MS = 30_000;

const later = (a: bigint, b: bigint): bigint => (a > b ? a : b);
const earlier = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const floorTo = (time: bigint, unit: bigint): bigint => time / unit - BigInt(time % unit < 0n);
const millisOf = (time: bigint): number => Number(floorTo(time, 1_000_000n));

/** InfluxDB knows a point by its series and its time. */
function digestOf({ measurement, time, tags }: Point): string {
  const series = Object.entries(tags).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash("sha256")
    .update(JSON.stringify([measurement, time, series]))
    .digest("base64")
    .slice(0, 16);
}

/** What an endless stream keeps from batch to batch. */
class Live {
  subscription?: Subscription;
  patrolledAt = 0;

  async close(): Promise<void> {
    await this.subscription?.close();
  }
}

/** The points on the pages after `taken`, and the last page's number. Earlier pages are done with. */
async function receivedAfter(taken: number, pages: Pages | undefined): Promise<{ points: Point[]; last: number }> {
  const numbers = (await pages?.numbers()) ?? [];
  const found: Point[][] = [];
  for (const number of numbers) {
    if (number <= taken) await pages?.remove(number);
    else found.push((await pages?.read<{ points: Point[] }>(number))?.points ?? []);
  }
  return { points: found.flat(), last: Math.max(taken, numbers.at(-1) ?? 0) };
}

function shown(mark: bigint): string {
  return mark === EARLIEST ? "nothing yet" : `points up to ${new Date(millisOf(mark)).toISOString()}`;
}

/**
 * Each point once, whether a query finds it, the subscription brings it, or both. A query follows every look at what
 * was received, so no point overtakes one that the database had before it.
 */
export function newPoints(server: InfluxServer, bounds: Bounds, { signal, log }: Workspace): Fetch<Position> {
  const influx = new Influx(server, signal);
  const name = textOption(server.settings, "subscriptionName");
  return async function* (after, range) {
    const live = await range?.keepOpen?.(() => new Live());
    const pages = range?.journal?.received;
    let [mark, floor] = [BigInt(after?.mark ?? bounds.after), BigInt(after?.floor ?? bounds.after)];
    let seen = after?.seen ?? [];
    const received = await receivedAfter(after?.received ?? 0, pages);
    let hasChanged = !after || received.last > after.received;
    let looksBack = !live?.subscription || Date.now() - live.patrolledAt > PATROL_MS;
    if (live && looksBack) live.patrolledAt = Date.now();

    for (;;) {
      const now = nowInNanoseconds();
      const cap = await influx.timeOfCount(
        mark,
        earlier(now, bounds.upTo),
        Math.min(range?.limit ?? Infinity, SLICE_POINTS),
      );
      if (cap === undefined && live && pages && name !== undefined) {
        let page = received.last;
        live.subscription ??= await Subscription.open(server, name, (points) => pages.write(++page, { points }), log);
      }
      const wanted = received.points.splice(0).filter(({ time }) => BigInt(time) <= bounds.upTo);
      const sent = new Map(wanted.map((point) => [digestOf(point), point]));
      const queried = await influx.points(looksBack ? floor : mark, cap ?? bounds.upTo);
      const fresh = new Map([...sent, ...queried.map((point) => [digestOf(point), point] as const)]);
      for (const [digest] of seen) fresh.delete(digest);
      const taken = [...fresh]
        .map(([digest, point]) => ({ digest, point, time: BigInt(point.time) }))
        .sort((a, b) => Number(a.time - b.time));
      yield taken.map(({ point, time }) => ({ ...point, time: String(floorTo(time, 1000n)) }));

      hasChanged ||= taken.length > 0 || cap !== undefined;
      mark = cap ?? later(mark, earlier(taken.at(-1)?.time ?? mark, now));
      floor = later(floor, mark - bounds.lookBack);
      const [floorMs, nowMs] = [millisOf(floor), millisOf(now)];
      const until = live?.subscription ? nowMs + PATROL_MS : 0;
      seen = [
        ...seen,
        ...taken.map(({ digest, time }): Seen => [digest, millisOf(time), sent.has(digest) ? 0 : until]),
      ];
      seen = seen.filter(([, timeMs, untilMs]) => timeMs >= floorMs || untilMs > nowMs);
      looksBack = false;
      if (cap !== undefined && range?.limit === undefined) continue;
      const reach = { reached: shown(mark), mark: String(mark), floor: String(floor), received: received.last, seen };
      return { reach: hasChanged ? reach : (after as Position), isCapped: cap !== undefined };
    }
  };
}
