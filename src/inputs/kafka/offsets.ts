import type { TopicLog } from "../../connections/kafka/topic-log.js";
import type { Progress } from "../../database/source.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { Problems } from "../../diagnostics/problems.js";
import { findOption, integerOption, type Options } from "../../plan/options.js";
import type { Range } from "../reader.js";

/** By partition, and as text: the offsets at which the first window began, and those that come next. */
export interface Position {
  readonly topicId: string;
  readonly first: readonly string[];
  readonly next: readonly string[];
}

export interface Span {
  readonly partition: number;
  readonly from: bigint;
  /** Exclusive. */
  readonly to: bigint;
}

type Edge = "earliest" | "latest" | ReadonlyMap<number, bigint>;
export type OffsetSource = Pick<TopicLog, "id" | "earliest" | "latest" | "offsetsAt">;

const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);

/** `earliest`, `latest`, or Spark's `{"topic": {"0": 23, "1": -2}}`. */
export function edgeOption(options: Options, key: string, topic: string): Edge | undefined {
  const option = findOption(options, key);
  if (!option) return undefined;
  const word = option.value.trim().toLowerCase();
  if (word === "earliest" || word === "latest") return word;
  const [, name, list] = /^\{"([^"]+)":\{((?:"\d+":(?:\d+|-[12]),?)+)\}\}$/.exec(option.value.replace(/\s/g, "")) ?? [];
  if (name === topic && list) {
    return new Map([...list.matchAll(/"(\d+)":(-?\d+)/g)].map(([, at, offset = ""]) => [Number(at), BigInt(offset)]));
  }
  throw invalid("bad-option", `${option.key} cannot be ${option.value}`, {
    at: option.at,
    hint: `use earliest, latest, or {"${topic}": {"0": 23, "1": -2}}, in which -2 is earliest and -1 latest`,
  });
}

/** Cuts the spans down to `limit` offsets in all, each by its share. */
function capped(spans: readonly Span[], limit: number | undefined): Span[] {
  let waiting = spans.reduce((sum, { from, to }) => sum + to - from, 0n);
  let room = limit === undefined ? waiting : least(waiting, BigInt(limit));
  return spans.map((span) => {
    const length = span.to - span.from;
    const share = length === 0n ? 0n : (length * room) / waiting;
    [waiting, room] = [waiting - length, room - share];
    return { ...span, to: span.from + share };
  });
}

/** Fixes the offsets that a range stands for. */
export async function spansOf(
  log: OffsetSource,
  topic: string,
  options: Options,
  range: Range,
  problems: Problems,
): Promise<{ spans: Span[]; position: Position; progress: Progress }> {
  const [after, upTo, horizon] = [range.after, range.upTo, range.horizon] as (Position | undefined)[];
  const [earliest, latest] = [await log.earliest(), await log.latest()];
  const lost = (message: string): void => {
    if (range.onChange === "ignore") problems.warn("offsets-gone", message);
    else
      throw failure("offsets-gone", message, {
        hint: 'to go on with what is there, set the option "failOnDataLoss: false"; to start again, use --full-refresh',
      });
  };
  const edge = async (side: "starting" | "ending", otherwise: Edge): Promise<bigint[]> => {
    const time = integerOption(options, `${side}Timestamp`);
    const chosen = edgeOption(options, `${side}Offsets`, topic) ?? otherwise;
    if (time === undefined && typeof chosen === "string") return chosen === "earliest" ? earliest : latest;
    const given = time === undefined ? (chosen as Map<number, bigint>) : new Map((await log.offsetsAt(time)).entries());
    return latest.map((end, partition) => {
      const offset = given.get(partition);
      if (offset !== undefined) return offset === -2n ? (earliest[partition] ?? 0n) : offset === -1n ? end : offset;
      throw invalid("bad-option", `${side}Offsets lacks partition ${partition} of "${topic}"`);
    });
  };
  const offsets = (texts: readonly string[]): bigint[] => latest.map((_, at) => BigInt(texts[at] ?? 0));

  const isRemade = [after, upTo].some((position) => position && position.topicId !== log.id);
  if (isRemade) lost(`the topic "${topic}" was deleted and made again since it was last read`);
  if (upTo && upTo.topicId !== log.id) return { spans: [], position: upTo, progress: { end: upTo, behind: 1 } };
  const remembered = after?.next ?? upTo?.first;
  const starts = isRemade ? earliest : remembered ? offsets(remembered) : await edge("starting", "earliest");
  const stops = await edge("ending", "latest");
  const fixed = upTo ?? (horizon?.topicId === log.id ? horizon : undefined);
  const ends = fixed ? offsets(fixed.next) : stops;

  const whole = latest.map((end, partition): Span => {
    const [oldest = 0n, start = 0n, wanted = 0n] = [earliest[partition], starts[partition], ends[partition]];
    const where = `partition ${partition} of "${topic}"`;
    const reached = upTo ? wanted : start;
    if (reached > end) lost(`${where} ends at offset ${end}, before offset ${reached}`);
    if (start < oldest && start < wanted) {
      const count = plural(least(oldest, wanted) - start, "offset");
      lost(`${where} now begins at offset ${oldest}: ${count} from ${start} on were removed, probably by retention`);
    }
    const from = start < oldest ? oldest : least(start, end);
    return { partition, from, to: wanted < from ? from : least(wanted, end) };
  });
  const spans = upTo ? whole : capped(whole, range.limit);
  const first = (isRemade ? undefined : after?.first) ?? starts.map(String);
  const position = upTo ?? { topicId: log.id, first, next: spans.map(({ to }) => String(to)) };
  const behind = spans.reduce((sum, { partition, to }) => sum + Math.max(0, Number((stops[partition] ?? 0n) - to)), 0);
  const end = fixed && !upTo ? fixed : { ...position, next: stops.map(String) };
  return { spans, position, progress: { behind, end, isCapped: spans.some(({ to }, at) => to !== whole[at]?.to) } };
}
