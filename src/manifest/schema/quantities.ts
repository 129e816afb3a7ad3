import { parsed } from "./fields.js";

const MILLISECONDS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** In milliseconds. A bare number means seconds. */
export const duration = parsed((text) => {
  if (/^\d{1,12}$/.test(text)) return Number(text) * 1000;
  let total = 0;
  const rest = text.toLowerCase().replace(/(\d{1,12}(?:\.\d{1,9})?) *([a-z]+) */g, (_, amount, unit) => {
    total += Number(amount) * (MILLISECONDS.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN);
    return "";
  });
  return text && !rest && !Number.isNaN(total) ? Math.round(total) : undefined;
}, 'write a number and a unit, such as "30 seconds" or "1h30m"');

/** In bytes. As in Spark, units are powers of 1024 and a bare number means megabytes. */
export const memory = parsed((text) => {
  const [, amount, unit = "m"] = /^(\d+(?:\.\d+)?) *(?:([kmgt])i?b?)?$/.exec(text.toLowerCase()) ?? [];
  return Math.round(Number(amount) * 1024 ** ("kmgt".indexOf(unit) + 1)) || undefined;
}, "write a size such as 512m or 2Gi");

export const cores = parsed((text) => {
  const [, amount, milli] = /^(\d+(?:\.\d+)?) *(m?)$/i.exec(text) ?? [];
  return Number(amount) / (milli ? 1000 : 1) || undefined;
}, "write a number of cores such as 2, or of thousandths such as 500m");

export const timeZone = parsed((text) => {
  try {
    new Intl.DateTimeFormat("en", { timeZone: text });
    return text;
  } catch {
    return undefined;
  }
}, "use an IANA name such as UTC or Europe/Paris");

/** As RFC 3339. UTC unless it names an offset. */
export const instant = parsed((text) => {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:\d\d)?)?$/.exec(
    text.toUpperCase(),
  );
  const [, day, time = "00:00", seconds = ":00", zone = "Z"] = match ?? [];
  const whole = `${day}T${time}${seconds}${zone}`;
  // `Date` rolls 30 February over into March.
  return !Number.isNaN(Date.parse(whole)) && new Date(`${day}`).toISOString().startsWith(`${day}`) ? whole : undefined;
}, "write a time such as 2031-05-08T10:00:00Z");
