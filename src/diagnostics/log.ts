import { redact } from "./secrets.js";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export type LogListener = (level: LogLevel, message: string) => void;

export type Log = Record<LogLevel, (message: string) => void>;

/** A log that passes messages of `threshold` and above to `listener`, with secrets masked. */
export function createLog(listener: LogListener | undefined, threshold: LogLevel = "info"): Log {
  const at = (level: LogLevel) => (message: string) => {
    if (LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(threshold)) listener?.(level, redact(message));
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** `1 row`, `3,000 rows`. */
export function plural(count: number | bigint, noun: string, nouns = `${noun}s`): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${Number(count) === 1 ? noun : nouns}`;
}
