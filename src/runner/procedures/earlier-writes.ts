import { posix } from "node:path";
import type { Place } from "../../depots/place.js";
import { failure } from "../../diagnostics/errors.js";
import { mayBeMaskOf } from "../../diagnostics/secrets.js";
import type { OutputResult } from "../result.js";
import { fixedPart, overlap } from "./roots.js";

const rootOf = (label: string): string => posix.normalize(`${fixedPart(label)}/`);

/** What earlier attempts at a procedure have published, and this one has not come to yet. */
export class EarlierWrites {
  private readonly ahead: OutputResult[];
  private reread?: string;

  constructor(published: readonly OutputResult[]) {
    this.ahead = [...published];
  }

  /** What this step has already done to the place, if anything. Each write is given once, since steps can loop. */
  take(step: string, { label }: Place): OutputResult | undefined {
    // Those of a resumed run come from its history.
    const index = this.ahead.findIndex(({ name, address }) => mayBeMaskOf(name, step) && mayBeMaskOf(address, label));
    return index < 0 ? undefined : this.ahead.splice(index, 1)[0];
  }

  noteRead({ label }: Place): void {
    const changes = this.ahead.filter(({ operation }) => operation !== "ignored");
    this.reread ??= changes.find(({ address }) => overlap(rootOf(address), rootOf(label)))?.address;
  }

  /** Once a read has seen a write that comes after it, the rest of the attempt is not what the first would have been. */
  assertMayChange({ label }: Place): void {
    if (this.reread === undefined) return;
    const why = `an earlier attempt changed ${this.reread} after reading it, so this one has read other rows`;
    throw failure("unsafe-retry", `${label} is not written: ${why}`, {
      hint: `restore ${this.reread} and run anew; with that write last, an attempt can be repeated`,
    });
  }
}
