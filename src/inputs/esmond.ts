import { setTimeout as sleep } from "node:timers/promises";
import { callServer } from "../connections/http.js";
import { boundedOption, settingsOf } from "../connections/system-settings.js";
import { DOUBLE, type Field, STRING, TIMESTAMP } from "../data/types.js";
import { failure, invalid } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import { type OptionRules, optionErrors } from "../plan/option-rules.js";
import { findOption, type Options, textOption } from "../plan/options.js";
import { type Fetch, openJournaled, type Reach, refuseSchema } from "./journaled.js";
import type { Dataset, Reader } from "./reader.js";

/** In seconds, with their defaults. */
const DURATIONS = {
  fetchHistory: 86_400,
  discoverTimeRange: 86_400,
  timeOffset: 0,
  targetRefreshInterval: 600,
  minimumTimeBetweenQueries: 1,
};
const FILTERS = "limit offset source destination measurementAgent toolName dnsMatchRule summaryType summaryWindow";
const OPTIONS: OptionRules = {
  ...Object.fromEntries(Object.keys(DURATIONS).map((key) => [key, "integer"])),
  ...Object.fromEntries(FILTERS.split(" ").map((key) => [key, "text"])),
  serverName: "text",
  eventType: "text",
  format: "harmless",
};
const COLUMNS: readonly Field[] = [
  { name: "stream", type: STRING },
  { name: "event_type", type: STRING },
  { name: "time", type: TIMESTAMP },
  { name: "value", type: DOUBLE },
  { name: "json", type: STRING },
];
/** The most that an archive sends in one answer, unless it is set otherwise. */
const PAGE = 1000;

type Archive = Record<keyof typeof DURATIONS, number> & { readonly url: URL; readonly settings: Options };
type Stream = readonly [uri: string, eventType: string];

interface Listed {
  readonly "event-types"?: readonly {
    readonly "event-type": string;
    readonly "base-uri"?: string;
    readonly summaries?: readonly { readonly uri?: string }[];
  }[];
}

interface Position extends Reach {
  /** By stream, the second from which it is asked next. */
  readonly from: Readonly<Record<string, number>>;
}

/** One turn of every stream. */
class Round {
  waiting: Stream[] = [];
  intervalMs = 0;
  dueAt = 0;

  async close(): Promise<void> {}
}

function archiveOf({ place, options }: Dataset): Archive {
  const settings = settingsOf(place, options, "esmond");
  const server = findOption(settings, "serverName");
  if (!server || !/^https?:\/\/[^@]*$/i.test(server.value) || !URL.canParse(server.value)) {
    throw invalid(server ? "bad-option" : "missing-key", `esmond needs its base URL as "serverName"`, {
      at: server?.at,
      hint: "start it with http:// or https://, and give no login",
    });
  }
  const durations = Object.entries(DURATIONS).map(([key, usual]) => [key, boundedOption(settings, key, usual)]);
  const url = new URL(`${server.value.replace(/\/+$/, "")}/esmond/perfsonar/archive/`);
  return { ...Object.fromEntries(durations), url, settings };
}

async function list<T>(
  archive: Archive,
  path: string,
  query: Record<string, string | number>,
  signal?: AbortSignal,
): Promise<T[]> {
  const who = `esmond at ${archive.url.host}`;
  const url = new URL(path, archive.url);
  if (url.origin !== archive.url.origin) throw failure("refused", `${who} names a stream on another server: ${path}`);
  for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));
  const text = await callServer(who, url, { headers: { accept: "application/json" }, signal });
  try {
    const items: unknown = JSON.parse(text);
    if (Array.isArray(items) && items.every((item) => typeof item === "object" && item !== null)) return items;
  } catch {
    // Reported below, with every other answer that is no list.
  }
  throw failure("refused", `${who} did not answer ${url.pathname} with a list`);
}

async function discover(archive: Archive, now: number, signal?: AbortSignal): Promise<Stream[]> {
  const { settings, discoverTimeRange: range } = archive;
  const filters = FILTERS.split(" ").flatMap((key) => {
    const value = textOption(settings, key);
    return value === undefined ? [] : [[key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`), value]];
  });
  const query = { "time-start": now - range, "time-range": range, ...Object.fromEntries(filters) };
  const streams = new Map<string, string>();
  for (const wanted of textOption(settings, "eventType")
    ?.split(",")
    .map((type) => type.trim()) ?? [undefined]) {
    const found = await list<Listed>(archive, "", { ...query, ...(wanted && { "event-type": wanted }) }, signal);
    // An archive that has the type lists all its other types too.
    for (const { "event-type": type, "base-uri": base, summaries } of found.flatMap(
      (one) => one["event-types"] ?? [],
    )) {
      for (const uri of [base, ...(summaries ?? []).map((summary) => summary.uri)])
        if (uri && type === (wanted ?? type)) streams.set(uri, type);
    }
  }
  return [...streams];
}

/** An endless stream asks the one stream whose turn it is. Any other run asks them all. */
function newValues(archive: Archive, started: number, signal?: AbortSignal): Fetch<Position> {
  const shortestMs = archive.minimumTimeBetweenQueries * 1000;
  return async function* (after, range) {
    const lasting = await range?.keepOpen?.(() => new Round());
    const round = lasting ?? new Round();
    if (after && Date.now() < round.dueAt) return { reach: after };
    const now = started - archive.timeOffset;
    if (round.waiting.length === 0) {
      round.waiting = await discover(archive, now, signal);
      round.intervalMs = Math.max(shortestMs, (1000 * archive.targetRefreshInterval) / (round.waiting.length || 1));
    }
    const from = { ...after?.from };
    let queries = 0;
    for (const [uri, type] of round.waiting.slice(0, lasting ? 1 : undefined)) {
      for (let isFull = true; isFull; ) {
        const start = from[uri] ?? now - archive.fetchHistory;
        if (queries++ > 0) await sleep(shortestMs, undefined, { signal });
        const query = { "time-start": start, "time-end": now };
        const items = start > now ? [] : await list<{ ts: unknown; val: unknown }>(archive, uri, query, signal);
        if (items.some(({ ts }) => !Number.isSafeInteger(ts)))
          throw failure("malformed-record", `an entry of ${uri} has no whole number as its "ts"`);
        const fresh = items.filter(({ ts }) => Number(ts) >= start);
        from[uri] = fresh.reduce((next, { ts }) => Math.max(next, Number(ts) + 1), start);
        yield fresh.map(({ ts, val = null }) => {
          const value = typeof val === "number" ? val : null;
          return { stream: uri, event_type: type, time: Number(ts) * 1e6, value, json: JSON.stringify(val) };
        });
        isFull = fresh.length >= PAGE;
      }
    }
    round.waiting.shift();
    round.dueAt = Date.now() + round.intervalMs;
    const reach = { reached: plural(Object.keys(from).length, "stream"), from };
    return { reach: after && JSON.stringify(from) === JSON.stringify(after.from) ? after : reach };
  };
}

export const reader: Reader = {
  ranges: "offsets",

  check(dataset, problems) {
    for (const error of optionErrors(archiveOf(dataset).settings, OPTIONS, "the esmond reader", problems))
      problems.report(error, dataset.at);
  },

  async open(dataset, workspace) {
    refuseSchema(dataset);
    const fetch = newValues(archiveOf(dataset), Number(workspace.settings.now / 1_000_000n), workspace.signal);
    return openJournaled(COLUMNS, fetch, dataset, workspace);
  },
};
