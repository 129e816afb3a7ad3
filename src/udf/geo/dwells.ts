import type { Row, Value } from "../../data/values.js";
import { EARTH_RADIUS } from "../../dialect/functions/geo-templates.js";
import type { Batch } from "../kernel.js";

/** The places of a track that share one row of bits. */
export const BLOCK = 32;
const ROWS_AT_ONCE = 2048;
const RADIANS = Math.PI / 180;

function haversine(lat1: number, lon1: number, lat2: number, lon2: number): number {
  const north = Math.sin(((lat2 - lat1) * RADIANS) / 2);
  const east = Math.sin(((lon2 - lon1) * RADIANS) / 2);
  const share = north * north + Math.cos(lat1 * RADIANS) * Math.cos(lat2 * RADIANS) * (east * east);
  return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(Math.min(share, 1)));
}

/** Holds one anchor and one block of bits, however long a track or a dwell is. */
class Walk {
  readonly rows: Row[] = [];
  private user: Value | undefined;
  private place = 0;
  private anchor = { time: 0, lat: 0, lon: 0 };
  /** The group's fixes up to this place have been dropped. */
  private droppedTo = 0;
  private block = 0;
  private bits = 0;

  constructor(
    private readonly metres: number,
    private readonly seconds: number,
  ) {}

  step(user: Value, time: number, lat: number, lon: number): void {
    const isFirst = user !== this.user;
    if (isFirst) this.flush();
    this.user = user;
    this.place = isFirst ? 0 : this.place + 1;
    if (isFirst || haversine(this.anchor.lat, this.anchor.lon, lat, lon) > this.metres) {
      this.anchor = { time, lat, lon };
      this.droppedTo = this.place;
    } else if ((time - this.anchor.time) / 1e6 >= this.seconds) {
      while (this.droppedTo < this.place) this.drop(++this.droppedTo);
    }
  }

  flush(): void {
    if (this.bits !== 0) this.rows.push([this.user ?? null, BigInt(this.block), BigInt(this.bits >>> 0)]);
    this.bits = 0;
  }

  private drop(place: number): void {
    const block = Math.floor(place / BLOCK);
    if (block !== this.block) this.flush();
    this.block = block;
    this.bits |= 1 << (place % BLOCK);
  }
}

/**
 * Walks rows of user, microseconds, latitude and longitude in that order. Gives rows of a user, a block, and a bit for
 * each place of that block, counted from 0, whose fix belongs to a dwell and is not its first.
 */
export async function* droppedInDwells(
  batches: AsyncIterable<Batch>,
  metres: number,
  seconds: number,
): AsyncIterable<Row[]> {
  const walk = new Walk(metres, seconds);
  for await (const { columns, rowCount } of batches) {
    const [users = [], times = [], lats = [], lons = []] = columns;
    for (let row = 0; row < rowCount; row++)
      walk.step(users[row] ?? null, times[row] as number, lats[row] as number, lons[row] as number);
    if (walk.rows.length >= ROWS_AT_ONCE) yield walk.rows.splice(0);
  }
  walk.flush();
  yield walk.rows;
}
