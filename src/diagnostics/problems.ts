import { type ErrorDetails, FirnError } from "./errors.js";
import type { Position } from "./position.js";
import { redact } from "./secrets.js";

/** An error or warning as plain data. */
export interface Problem {
  readonly severity: "error" | "warning";
  readonly code: string;
  readonly message: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly hint?: string;
}

export function problemOf(error: FirnError, fallback?: Position): Problem {
  return { severity: "error", code: error.code, message: error.message, ...(error.at ?? fallback), hint: error.hint };
}

export function formatProblem({ severity, code, message, file, line, column, hint }: Problem): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return `${place && `${place}: `}${severity}[${code}]: ${message}${hint ? `\n  hint: ${hint}` : ""}`;
}

/** Gathers problems, so that the user hears of all of them in one pass. */
export class Problems {
  private readonly found = new Map<string, Problem>();

  /** @param onAdd Hears of each distinct problem once. */
  constructor(private readonly onAdd?: (problem: Problem) => void) {}

  error(code: string, message: string, details: ErrorDetails = {}): void {
    this.add({ severity: "error", code, message, ...details.at, hint: details.hint });
  }

  warn(code: string, message: string, details: ErrorDetails = {}): void {
    this.add({ severity: "warning", code, message, ...details.at, hint: details.hint });
  }

  report(error: FirnError, fallback?: Position): void {
    this.add(problemOf(error, fallback));
  }

  add(problem: Problem): void {
    const masked = { ...problem, message: redact(problem.message), hint: problem.hint && redact(problem.hint) };
    const key = formatProblem(masked);
    if (this.found.has(key)) return;
    this.found.set(key, masked);
    this.onAdd?.(masked);
  }

  /** Runs `work`; a `FirnError` becomes a problem, and the result `undefined`. */
  attempt<T>(at: Position | undefined, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      this.report(error, at);
      return undefined;
    }
  }

  async attemptAsync<T>(at: Position | undefined, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      this.report(error, at);
      return undefined;
    }
  }

  get hasErrors(): boolean {
    return [...this.found.values()].some((problem) => problem.severity === "error");
  }

  /** In the order of their places. */
  list(): Problem[] {
    return [...this.found.values()].sort(
      (a, b) =>
        (a.file ?? "").localeCompare(b.file ?? "") ||
        (a.line ?? 0) - (b.line ?? 0) ||
        (a.column ?? 0) - (b.column ?? 0),
    );
  }
}

/** Throws the first error among `problems`, for calls that have no result in which to list them. */
export function throwFirstError(problems: Problems): void {
  const first = problems.list().find((problem) => problem.severity === "error");
  if (!first) return;
  const { file, line = 1, column = 1, hint } = first;
  throw new FirnError("job", first.code, first.message, { at: file ? { file, line, column } : undefined, hint });
}
