import type { Position } from "../diagnostics/position.js";
import type { Problem } from "../diagnostics/problems.js";
import type { Job } from "./job.js";
import type { Options } from "./options.js";
import type { Procedure } from "./procedure.js";

/** What a job file of any format compiles to. */
export interface Plan {
  readonly file: string;
  /** Depots that the file itself declares. */
  readonly depots: readonly DepotDefinition[];
  readonly workflows: readonly Workflow[];
}

export interface DepotDefinition {
  readonly name: string;
  /** In lower case: `folder`, `s3`, `postgresql`, `kafka`, … */
  readonly type: string;
  /** With credentials resolved into them, and nested keys joined by dots. */
  readonly settings: Options;
  /** Why it cannot be opened. It stops only the jobs that use it. */
  readonly problem?: Problem;
  readonly at: Position;
}

export interface Workflow {
  readonly name: string;
  readonly workspace?: string;
  readonly schedule?: Schedule;
  /** Names of the plan's workflows that must succeed first. */
  readonly dependencies: readonly string[];
  readonly entries: readonly Entry[];
  readonly at: Position;
}

export interface Schedule {
  readonly cron: string;
  readonly timeZone: string;
  /** RFC 3339. */
  readonly endOn?: string;
  readonly concurrency: "allow" | "forbid" | "replace";
  readonly at: Position;
}

export interface Entry {
  readonly name: string;
  /** Names of the workflow's entries that must succeed first. */
  readonly dependencies: readonly string[];
  readonly retry?: Retry;
  readonly work: Work;
  readonly at: Position;
}

export type Work =
  | { readonly kind: "job"; readonly job: Job }
  | { readonly kind: "procedure"; readonly procedure: Procedure }
  /** Another file's workflows, run as one entry. */
  | { readonly kind: "workflows"; readonly workflows: readonly Workflow[] }
  /** Has a meaning on its own platform and nothing to do here. */
  | { readonly kind: "nothing"; readonly reason: string }
  /** Belongs to another tool. */
  | { readonly kind: "foreign"; readonly stack: string };

export interface Retry {
  /** Attempts after the first. */
  readonly count: number;
  readonly strategy: "on-failure" | "on-error" | "on-transient-error" | "always";
  readonly firstDelayMs?: number;
  readonly totalMs?: number;
  readonly at: Position;
}
