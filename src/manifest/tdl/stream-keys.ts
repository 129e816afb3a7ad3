import { invalid } from "../../diagnostics/errors.js";
import { badValue, type Keys, namesOf, type Setting } from "./keys.js";

export type Side = "input" | "output";

export const ANONYMOUS = "_";
const DEFAULT_DELIMITER = "\t";
const DELIMITER_KEYS = ["delimiter", "separator"];
const MOST_PARTS = 100_000;

/** The keys under `ds.`. A faulty one is reported, and then counts as absent. */
export class StreamKeys {
  constructor(private readonly keys: Keys) {}

  /** The names that consumers give to a stream's fields. */
  declared(stream: string): readonly string[] | undefined {
    const setting = this.own("input", "columns", stream);
    return setting && this.keys.problems.attempt(setting.at, () => columnNames(setting));
  }

  projection(stream: string): Setting | undefined {
    return this.own("output", "columns", stream);
  }

  /** Only what is set for this very stream. */
  ownDelimiter(side: Side, stream: string): string | undefined {
    return this.firstCharacter(DELIMITER_KEYS.map((name) => this.own(side, name, stream)));
  }

  delimiter(side: Side, stream: string): string {
    const general = this.firstCharacter(DELIMITER_KEYS.map((name) => this.read(`ds.${side}.${name}`)));
    return this.ownDelimiter(side, stream) ?? general ?? DEFAULT_DELIMITER;
  }

  /** Undefined unless one is positive. */
  parts(stream: string, sides: readonly Side[] = ["input", "output"]): number | undefined {
    return sides.map((side) => this.partCount(this.keyOf(side, "part_count", stream))).find((count) => count > 0);
  }

  /** The streams that the task's operations name on one side, whether or not they are listed to run. */
  mentioned(side: Side): string[] {
    const keys = [`op.${side}s.`, `op.${side}.`].flatMap((start) => this.keys.endings(start).map((end) => start + end));
    return keys.flatMap((key) => namesOf(this.keys.written(key)));
  }

  /** The streams that have one of these keys to themselves, although no operation names them as its output. */
  configured(starts: readonly string[]): string[] {
    const names = starts.flatMap((start) => this.keys.endings(`ds.${start}.`));
    const made = this.mentioned("output");
    return [...new Set(names)].filter((name) => !name.endsWith("*") && !made.includes(name));
  }

  private partCount(key: string): number {
    const { problems } = this.keys;
    const setting = this.keys.peek(key);
    const value = setting?.value.trim();
    if (!setting || !value) return 0;
    const [variable] = setting.unset;
    if (variable) {
      problems.warn("unset-variable", `the variable ${variable} is not set, so ${key} is ignored`, { at: setting.at });
    } else if (/^[+-]?\d+$/.test(value) && Number(value) <= MOST_PARTS) return Number(value);
    else problems.report(badValue(setting, `give a whole number, at most ${MOST_PARTS}`));
    return 0;
  }

  private firstCharacter(settings: readonly (Setting | undefined)[]): string | undefined {
    const setting = settings.find(Boolean);
    const [character] = setting?.value ?? "";
    if (!setting || !/["\\\r\n]/.test(character ?? "")) return character;
    this.keys.problems.report(
      badValue(setting, "a quote, a backslash or a line break cannot part fields; \\t is a tab"),
    );
    return undefined;
  }

  /** The stream's own key, or else that of the longest pattern that matches it. */
  private keyOf(side: Side, name: string, stream: string): string {
    const start = `ds.${side}.${name}.`;
    const patterns = this.keys
      .endings(start)
      .filter((pattern) => pattern.endsWith("*") && stream.startsWith(pattern.slice(0, -1)))
      .sort((a, b) => b.length - a.length);
    return start + (this.keys.peek(start + stream) ? stream : (patterns[0] ?? stream));
  }

  private own(side: Side, name: string, stream: string): Setting | undefined {
    return this.read(this.keyOf(side, name, stream));
  }

  private read(key: string): Setting | undefined {
    return this.keys.problems.attempt(undefined, () => this.keys.filled(key));
  }
}

export function columnNames(setting: Pick<Setting, "key" | "value" | "at">): string[] {
  const names = namesOf(setting);
  const repeated = names.find((name, index) => name !== ANONYMOUS && names.indexOf(name) < index);
  if (repeated === undefined) return names;
  throw invalid("duplicate-column", `${setting.key} has "${repeated}" twice`, {
    at: setting.at,
    hint: "give each field its own name, or _ for none",
  });
}
