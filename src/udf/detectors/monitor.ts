import { type Detector, type Finding, NEVER, SECOND } from "./detector.js";
import type { Event } from "./events.js";
import { calmState, type FloodRule, type FloodState, filterFlood } from "./flood-filter.js";
import { WaitingRoom } from "./waiting-room.js";

export interface MonitorSettings {
  readonly eventType: string;
  readonly floodRules: readonly FloodRule[];
  readonly maxLateness: number;
  readonly windowDuration: number;
  /** Measurements wait to be put in order of time. */
  readonly reorders: boolean;
  /** One that is older than what its stream's detector has seen is left out. */
  readonly dropsLate: boolean;
  /** Measurements of equal time keep the order of their arrival. Otherwise their values order them. */
  readonly keepsTies: boolean;
}

/** One stream. */
export interface Track {
  readonly name: string;
  readonly detector: unknown;
  flood: FloodState | null;
  latest: number;
  intervals: number;
  /** The intervals that were longer than the purge time, and the shortest of them. */
  silences: number;
  shortestSilence: number;
}

type Waiting = readonly [time: number, value: number, isLossy: boolean, stream: string];

export interface MonitorState {
  /** No measurement before this time is waited for. */
  readonly watermark: number;
  readonly waiting: Waiting[];
  readonly tracks: readonly Track[];
}

const rank = (value: number): number => (Number.isNaN(value) ? Number.POSITIVE_INFINITY : value);
const byTime = (a: Waiting, b: Waiting): number => a[0] - b[0];
const byTimeAndValue = (a: Waiting, b: Waiting): number =>
  a[0] - b[0] || rank(a[1]) - rank(b[1]) || Number(a[2]) - Number(b[2]);

/** A detector for each stream, between a waiting room and a flood filter. It knows nothing of batches. */
export class Monitor {
  /** For the caller to take away. */
  readonly events: Event[] = [];
  readonly late = { count: 0, stream: "", time: 0 };
  private readonly tracks: Map<string, Track>;
  private readonly room: WaitingRoom<Waiting>;
  private readonly findings: Finding[] = [];
  private readonly report = (finding: Finding): void => void this.findings.push(finding);
  private watermark: number;

  constructor(
    private readonly detector: Detector,
    private readonly settings: MonitorSettings,
    earlier?: MonitorState,
  ) {
    this.tracks = new Map(earlier?.tracks.map((track) => [track.name, track]));
    this.room = new WaitingRoom(settings.keepsTies ? byTime : byTimeAndValue, earlier?.waiting);
    this.watermark = earlier?.watermark ?? NEVER;
  }

  get state(): MonitorState {
    return { watermark: this.watermark, waiting: this.room.waiting, tracks: [...this.tracks.values()] };
  }

  track(name: string): Track {
    const known = this.tracks.get(name);
    if (known) return known;
    const counts = { intervals: 0, silences: 0, shortestSilence: Number.POSITIVE_INFINITY };
    const track = { name, detector: this.detector.start(), flood: null, latest: NEVER, ...counts };
    this.tracks.set(name, track);
    return track;
  }

  /** Event time has come at least this far. */
  tick(time: number): void {
    const { maxLateness, windowDuration, reorders } = this.settings;
    const [reached, window] = [time - maxLateness * SECOND, windowDuration * SECOND];
    const watermark = Math.max(this.watermark, window > 0 ? Math.floor(reached / window) * window : reached);
    this.room.release(
      (waiting) => waiting[0] < watermark || !reorders,
      ([at, value, isLossy, stream]) => this.feed(this.track(stream), at, value, isLossy),
    );
    this.watermark = watermark;
  }

  /** The next measurement to arrive. */
  accept(track: Track, time: number, value: number, isLossy: boolean): void {
    this.tick(time);
    const { reorders, dropsLate } = this.settings;
    if (reorders && time >= this.watermark) this.room.add([time, value, isLossy, track.name]);
    else if (!dropsLate || time >= track.latest) this.feed(track, time, value, isLossy);
    else if (this.late.count++ === 0) Object.assign(this.late, { stream: track.name, time });
  }

  /** The next measurement of its stream, which need not wait. */
  feed(track: Track, time: number, value: number, isLossy: boolean): void {
    const interval = time - track.latest;
    if (interval > 0) {
      if (track.latest !== NEVER) this.noteInterval(track, interval);
      track.latest = time;
    }
    this.detector.step(track.detector, time, value, isLossy, this.report);
    if (this.findings.length > 0) this.raise(track, time);
  }

  private noteInterval(track: Track, interval: number): void {
    track.intervals++;
    if (interval <= this.detector.purgeAfter) return;
    track.silences++;
    track.shortestSilence = Math.min(track.shortestSilence, interval);
  }

  private raise(track: Track, now: number): void {
    const { eventType: type, floodRules } = this.settings;
    const detectedAt = Math.max(now, this.watermark);
    track.flood ??= calmState(floodRules);
    for (const { severity, description, time = now, onset = time, tags = [] } of this.findings.splice(0)) {
      const event = { type, stream: track.name, severity, time, onset, description, tags, detectedAt };
      this.events.push(...filterFlood(floodRules, track.flood, event));
    }
  }
}
