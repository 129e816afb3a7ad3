import { type DataType, type Field, INT, STRING, TIMESTAMP } from "../../data/types.js";
import type { Row } from "../../data/values.js";

export interface Event {
  readonly type: string;
  readonly stream: string;
  readonly severity: number;
  readonly time: number;
  readonly onset: number;
  readonly description: string;
  readonly tags: readonly (readonly [string, string])[];
  /** How far event time had come when it was found. No event that is found afterwards has a much earlier one. */
  readonly detectedAt: number;
}

export const TAGS: DataType = { kind: "map", key: STRING, value: STRING };

export const EVENT_COLUMNS: readonly Field[] = [
  { name: "event_type", type: STRING },
  { name: "stream", type: STRING },
  { name: "severity", type: INT },
  { name: "time", type: TIMESTAMP },
  { name: "onset", type: TIMESTAMP },
  { name: "description", type: STRING },
  { name: "tags", type: TAGS },
  { name: "detected_at", type: TIMESTAMP },
];

export function eventRow({ type, stream, severity, time, onset, description, tags, detectedAt }: Event): Row {
  return [type, stream, severity, BigInt(time), BigInt(onset), description, tags, BigInt(detectedAt)];
}

export function eventOf([type, stream, severity, time, onset, description, tags, detectedAt]: Row): Event {
  return {
    type: type as string,
    stream: stream as string,
    severity: Number(severity),
    time: Number(time),
    onset: Number(onset),
    description: description as string,
    tags: tags as Event["tags"],
    detectedAt: Number(detectedAt),
  };
}
