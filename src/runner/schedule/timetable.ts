import type { Log } from "../../diagnostics/log.js";
import type { Schedule } from "../../plan/plan.js";
import { endOf, type Ticks, ticksOf } from "./ticks.js";

export interface Scheduled {
  readonly file: string;
  readonly workflow: string;
  readonly schedule: Schedule;
}

export interface ActiveRun {
  /** Never rejects. */
  readonly ended: Promise<void>;
  cancel(): void;
}

interface Slot {
  item: Scheduled;
  ticks: Ticks;
  next: number | undefined;
  /** A run that starts as soon as those that it replaces have ended. */
  replacing: boolean;
  readonly runs: Set<ActiveRun>;
}

const timeText = (ms: number): string => new Date(ms).toISOString();

/** Decides when scheduled workflows start and stop. It has no clock of its own: `advance` tells it the time. */
export class Timetable {
  private slots = new Map<string, Slot>();
  private readonly active = new Set<ActiveRun>();

  constructor(
    private readonly start: (item: Scheduled) => ActiveRun,
    private readonly log: Log,
  ) {}

  /** Runs that are under way go on. A new schedule counts its ticks from `since`. */
  replace(items: readonly Scheduled[], since: (item: Scheduled) => number): void {
    const before = this.slots;
    this.slots = new Map();
    for (const item of items) {
      const { cron, timeZone, endOn } = item.schedule;
      const key = JSON.stringify([item.file, item.workflow]);
      const old = before.get(key);
      before.delete(key);
      const { schedule } = old?.item ?? {};
      const isSame = schedule?.cron === cron && schedule.timeZone === timeZone && schedule.endOn === endOn;
      const ticks = ticksOf(item.schedule);
      const next = isSame ? old?.next : ticks(since(item));
      this.slots.set(
        key,
        Object.assign(old ?? { replacing: false, runs: new Set<ActiveRun>() }, { item, ticks, next }),
      );
      if (!isSame)
        this.log.info(
          `${item.workflow}: "${cron}" in ${timeZone}, ${next ? `next at ${timeText(next)}` : "has ended"}`,
        );
    }
    for (const slot of before.values()) {
      slot.replacing = false;
      this.log.info(`${slot.item.workflow}: no longer scheduled`);
    }
  }

  /** Does what is due. Ticks that have piled up, say while the machine slept, make one run. Returns when to call again. */
  advance(now: number): number {
    let wake = Infinity;
    for (const slot of this.slots.values()) {
      const end = endOf(slot.item.schedule);
      if (now >= end) {
        Object.assign(slot, { next: undefined, replacing: false });
        for (const run of slot.runs) run.cancel();
      } else if (slot.next !== undefined && slot.next <= now) {
        slot.next = slot.ticks(now);
        this.tick(slot);
      }
      wake = Math.min(wake, slot.next ?? Infinity, now < end ? end : Infinity);
    }
    return wake;
  }

  /** Starts nothing more, and waits for the runs under way. */
  async drain(): Promise<void> {
    for (const slot of this.slots.values()) slot.replacing = false;
    this.slots.clear();
    await Promise.all([...this.active].map((run) => run.ended));
  }

  cancelAll(): void {
    for (const run of this.active) run.cancel();
  }

  private tick(slot: Slot): void {
    const { workflow, schedule } = slot.item;
    if (slot.runs.size === 0 || schedule.concurrency === "allow") this.launch(slot);
    else if (schedule.concurrency === "forbid")
      this.log.warn(`${workflow}: skipped, because its last run is still under way`);
    else {
      this.log.warn(`${workflow}: cancelling its last run, to start a new one`);
      slot.replacing = true;
      for (const run of slot.runs) run.cancel();
    }
  }

  private launch(slot: Slot): void {
    const run = this.start(slot.item);
    slot.runs.add(run);
    this.active.add(run);
    void run.ended.then(() => {
      slot.runs.delete(run);
      this.active.delete(run);
      if (!slot.replacing || slot.runs.size > 0) return;
      slot.replacing = false;
      this.launch(slot);
    });
  }
}
