import { invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { PositionIncrement } from "../../plan/input.js";
import type { Windowing } from "./window.js";

/** A reader's position: a snapshot's id as text (null before the first), the files that were read, offsets, or a time. */
type Position =
  string | null | readonly unknown[] | { readonly next: readonly string[] } | { readonly reached: string };

function shown(position: Position | undefined): string | null {
  if (typeof position !== "object" || position === null) return position ?? null;
  if ("reached" in position) return position.reached;
  return "next" in position ? `offsets ${position.next.join(" ")}` : plural(position.length, "file");
}

function snapshotId(text: string | undefined): string | undefined {
  if (text === undefined || /^\d{1,19}$/.test(text)) return text;
  throw invalid("bad-option", `"${text}" is not a snapshot id`);
}

/** New snapshots, files or messages: the reader knows how far it has come. */
export function positionWindowing({
  by,
}: PositionIncrement): Windowing<{ position: Position }, { position: Position }> {
  const bySnapshots = by === "snapshots";
  return {
    kind: by,
    remembers: true,
    catchesUp: true,
    bounds: bySnapshots ? ["after", "to"] : [],
    settable: bySnapshots ? ["snapshot"] : [],

    async take({ context: { session }, open, state, resumed, given }) {
      const after = given ? snapshotId(given.get("after")) : state?.position;
      const upTo = given ? snapshotId(given.get("to")) : resumed?.position;
      const view = await open({ shared: true, range: { after, upTo } });
      const bounds = { position: session.position(view) as Position };
      return { view, bounds, shown: { after: shown(after), to: shown(bounds.position) }, next: async () => bounds };
    },

    show: ({ position }) => ({ [bySnapshots ? "snapshot" : "read"]: shown(position) }),
    set: (_, values) => ({ position: snapshotId(values.get("snapshot")) ?? null }),
  };
}
