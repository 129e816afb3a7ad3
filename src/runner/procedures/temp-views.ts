import type { DataFrame, NamedFrames } from "../../steps/library/host.js";

/** Without a data frame, the view was dropped. */
interface Entry {
  readonly frame?: DataFrame;
  readonly turn: number;
}

/**
 * The temporary views as one line of work sees them. All lines share them, but where lines that run side by side use
 * one name, each sees what it or its forerunners stored.
 */
export class TempViews implements NamedFrames {
  constructor(
    private readonly shared = { entries: new Map<string, Entry>(), turns: 0 },
    private readonly own = new Map<string, Entry>(),
  ) {}

  /** By name in lower case. */
  all(): [string, DataFrame][] {
    const entries = new Map([...this.shared.entries, ...this.own]);
    return [...entries].flatMap(([name, { frame }]) => (frame ? [[name, frame]] : []));
  }

  get(name: string): DataFrame | undefined {
    return (this.own.get(name.toLowerCase()) ?? this.shared.entries.get(name.toLowerCase()))?.frame;
  }

  set(name: string, frame: DataFrame | undefined): void {
    const entry = { frame, turn: ++this.shared.turns };
    for (const entries of [this.own, this.shared.entries]) entries.set(name.toLowerCase(), entry);
  }

  /** For a line that starts here and runs beside others. */
  branch(): TempViews {
    return new TempViews(this.shared, new Map(this.own));
  }

  /** Takes over what a line that has ended stored later than this one did. */
  follow(ended: TempViews): void {
    for (const [name, entry] of ended.own) if (entry.turn > (this.own.get(name)?.turn ?? 0)) this.own.set(name, entry);
  }
}
