import type { Monitor, Track } from "../../udf/detectors/monitor.js";
import { type Batch, outOfOrder } from "../../udf/kernel.js";

/** Without a role, a row is lossy if it has no value. */
export const COLUMN = { stream: 0, time: 1, value: 2, role: 3, arrival: 4 } as const;
/** A row of the role `clock` is no measurement, and only shows how far event time has come. */
export const ROLE = { sound: 0, lossy: 1, clock: 2 } as const;

/** A stream, and the keys by which its last row was sorted. */
interface Lane {
  readonly track: Track;
  first: number;
  second: number;
  value: number;
  role: number;
}

type Numbers = ArrayLike<number>;

interface Order {
  readonly followsArrival: boolean;
  /** No more rows will come, so none waits or is late, and only the order within each stream matters. */
  readonly isWhole: boolean;
}

/** NaN sorts last. */
const compare = (a: number, b: number): number =>
  a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));

/** Hands batches to a monitor row by row, making no object for a row. */
export class Feeder {
  /** Rows without a stream or a time. */
  unusable = 0;
  private readonly lanes: Lane[] = [];

  constructor(
    private readonly monitor: Monitor,
    private readonly order: Order,
  ) {}

  take({ rowCount, columns, texts = [] }: Batch): void {
    const { monitor, lanes } = this;
    const { followsArrival, isWhole } = this.order;
    const [codes, times, values, roles, arrivals = times] = columns as [Numbers, Numbers, Numbers, Numbers?, Numbers?];
    const [firsts, seconds] = followsArrival ? [arrivals, times] : [times, arrivals];
    if (lanes.length < texts.length) lanes.length = texts.length;
    for (let row = 0; row < rowCount; row++) {
      const code = codes[row] as number;
      const time = times[row] as number;
      const given = values[row] as number;
      const role = roles ? (roles[row] as number) : Number.isNaN(given) ? ROLE.lossy : ROLE.sound;
      if (role === ROLE.clock) {
        if (!Number.isNaN(time)) monitor.tick(time);
      } else if (code < 0 || Number.isNaN(time)) {
        this.unusable++;
      } else {
        const lane = lanes[code] ?? this.open(code, texts[code] as string);
        // Adding 0 turns -0, which saved state cannot hold, into 0.
        const value = Number.isFinite(given) ? given + 0 : Number.NaN;
        if (!isWhole) {
          monitor.accept(lane.track, time, value, role === ROLE.lossy);
          continue;
        }
        const first = firsts[row] as number;
        const second = seconds[row] as number;
        if (!(first > lane.first) && this.precedes(lane, first, second, given, role)) throw outOfOrder();
        lane.first = first;
        lane.second = second;
        lane.value = given;
        lane.role = role;
        monitor.feed(lane.track, time, value, role === ROLE.lossy);
      }
    }
  }

  private open(code: number, name: string): Lane {
    const least = Number.NEGATIVE_INFINITY;
    const lane = { track: this.monitor.track(name), first: least, second: least, value: least, role: 0 };
    this.lanes[code] = lane;
    return lane;
  }

  private precedes(last: Lane, first: number, second: number, value: number, role: number): boolean {
    const order = compare(first, last.first) || compare(second, last.second) || compare(value, last.value);
    return (order || role - last.role) < 0;
  }
}
