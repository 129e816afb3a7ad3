import { NEVER, SECOND } from "./detector.js";
import type { Event } from "./events.js";
import { WaitingRoom } from "./waiting-room.js";

export interface GroupingSettings {
  readonly maximumEventInterval: number;
  readonly maximumGroupDuration: number;
  readonly maxLateness: number;
}

export interface Group {
  readonly events: Event[];
  /** The earliest and the latest onset. */
  start: number;
  end: number;
}

export interface GrouperState {
  readonly watermark: number;
  readonly waiting: Event[];
  readonly open: Group | null;
}

function inOrder(a: Event, b: Event): number {
  const byTime = a.detectedAt - b.detectedAt || a.onset - b.onset;
  if (byTime !== 0) return byTime;
  const [first, second] = [JSON.stringify(a), JSON.stringify(b)];
  return Number(first > second) - Number(first < second);
}

/** Gathers events whose onsets are close together. It knows nothing of batches. */
export class Grouper {
  /** For the caller to take away. */
  readonly closed: Group[] = [];
  private readonly room: WaitingRoom<Event>;
  private watermark: number;
  private open: Group | null;

  constructor(
    private readonly settings: GroupingSettings,
    earlier?: GrouperState,
  ) {
    this.room = new WaitingRoom(inOrder, earlier?.waiting);
    this.watermark = earlier?.watermark ?? NEVER;
    this.open = earlier?.open ?? null;
  }

  get state(): GrouperState {
    return { watermark: this.watermark, waiting: this.room.waiting, open: this.open };
  }

  accept(event: Event): void {
    this.room.add(event);
    this.tick(event.detectedAt);
  }

  /** Event time has come at least this far. Infinity closes the last group. */
  tick(time: number): void {
    this.watermark = Math.max(this.watermark, time - this.settings.maxLateness * SECOND);
    this.room.release(
      ({ detectedAt }) => detectedAt < this.watermark,
      (event) => this.join(event),
    );
    this.passTime(this.watermark);
  }

  private join(event: Event): void {
    const { onset } = event;
    this.passTime(event.detectedAt);
    this.closeIfOver(onset);
    this.open ??= { events: [], start: onset, end: onset };
    this.open.events.push(event);
    this.open.start = Math.min(this.open.start, onset);
    this.open.end = Math.max(this.open.end, onset);
  }

  /** Events that are found at the same moment can share a group, however long ago they began. */
  private passTime(time: number): void {
    if (time > (this.open?.events.at(-1)?.detectedAt ?? time)) this.closeIfOver(time);
  }

  private closeIfOver(time: number): void {
    const { open, settings } = this;
    if (!open) return;
    const { maximumEventInterval: interval, maximumGroupDuration: duration } = settings;
    if (time <= open.end + interval * SECOND && time <= open.start + duration * SECOND) return;
    this.closed.push(open);
    this.open = null;
  }
}
