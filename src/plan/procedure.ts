import type { LogLevel } from "../diagnostics/log.js";
import type { Position } from "../diagnostics/position.js";
import type { Expression } from "./expression.js";
import type { Named } from "./job.js";
import type { Options } from "./options.js";
import type { UserModule } from "./user-code.js";

/** Work whose order depends on the values that it computes, so that it is walked step by step as it runs. */
export interface Procedure {
  readonly id: string;
  readonly program: Program;
  /** The procedures whose final variables and stores it inherits, each under that procedure's id. */
  readonly parents: readonly string[];
  /** Run one after another. A name is one that only `extensions.finder` can know. */
  readonly routines: readonly (Routine | Named)[];
  /** The routines that those name, directly or not. */
  readonly called: readonly Routine[];
  /** A constant record. */
  readonly variables: Expression;
  /** A constant record of records: what each routine's store starts with. */
  readonly stores: Expression;
  readonly extensions: {
    readonly listener?: Extension;
    /** Sees every argument just before a call, and may replace it. */
    readonly filter?: Extension;
    /** Gives each argument its value, in place of its expression. */
    readonly evaluator?: Extension;
    /** Supplies routines by id. */
    readonly finder?: Extension;
  };
  readonly compiler: Compiler;
  readonly at: Position;
}

/** What the procedures of one file share, as they share one session and its views. */
export interface Program {
  /** The absolute folder against which relative paths are tried first. */
  readonly folder: string;
  /** Spark properties. */
  readonly conf: Options;
  readonly logLevel: LogLevel;
  /** A constant record: what registrars are given. */
  readonly variables: Expression;
  /** Each registers SQL functions. */
  readonly registrars: readonly Extension[];
  readonly credentials: {
    /** Constant records, each with a `name`. */
    readonly given: readonly Expression[];
    /** Each is a credential, with a `name`. */
    readonly built: readonly Extension[];
    /** Takes the place of both. */
    readonly provider?: Extension;
  };
  readonly vocabulary: Vocabulary;
}

/** An object of the user's: a module's default export, constructed with a constant record. */
export interface Extension {
  readonly module: UserModule;
  readonly parameters: Expression;
}

/** A graph of steps, walked from the first. Loops are legal. */
export interface Routine {
  readonly id: string;
  readonly steps: readonly Instruction[];
  /** Its value when it is run as a group. */
  readonly result?: Argument;
  /** As data, for users' code. */
  readonly written: unknown;
  readonly at: Position;
}

export interface Argument {
  readonly name: string;
  readonly value: Expression;
  /** As data, for users' code. */
  readonly written: unknown;
  /** The value as it was written, for people. */
  readonly text: string;
  readonly at: Position;
}

export type Callee =
  | { readonly kind: "library"; readonly name: string }
  | { readonly kind: "module"; readonly module: UserModule; readonly name: string };

export type Instruction = InstructionBase & Control;

interface InstructionBase {
  readonly id: string;
  /** Without it the routine ends here. */
  readonly next?: string;
  /** Where to go on if the step fails. The error is then its value. */
  readonly onError?: string;
  /** How often to try it again first. */
  readonly retries: number;
  /** If this has a value, that is the step's, and its work is not done. */
  readonly shortcut?: Argument;
  readonly written: unknown;
  readonly at: Position;
}

export type Control =
  | { readonly kind: "call"; readonly callee: Callee; readonly arguments: readonly Argument[] }
  /** Goes on at the case that matches the call's value as text, and ends if none does. */
  | {
      readonly kind: "branch";
      readonly callee: Callee;
      readonly arguments: readonly Argument[];
      readonly cases: readonly { readonly when: string; readonly next?: string }[];
    }
  /** Walks from `first` to `next`, its join, once for each item. The steps `inside` then have lists as values. */
  | {
      readonly kind: "fork";
      readonly items: Argument;
      /** `serial` or `parallel`. */
      readonly order: Argument;
      readonly first: string;
      readonly inside: readonly string[];
    }
  /** Walks from each of `firsts` to `next`, its merge, side by side. */
  | { readonly kind: "split"; readonly firsts: readonly string[] }
  | { readonly kind: "join" | "merge" }
  /** Runs another routine, with an empty store. */
  | {
      readonly kind: "group";
      /** The first that has a value counts: a routine, or its id. */
      readonly routine: readonly Argument[];
      readonly variables?: Argument;
      /** Whether the caller's variables lie under those. */
      readonly inherits?: Argument;
      readonly result?: Argument;
    };

/** The format's way into text and routines that turn up only at run time. Each throws if what it is given is wrong. */
export interface Compiler {
  expression(text: string): Expression;
  routine(data: unknown): Routine;
  /** Undefined if the format itself knows no routine with this id. */
  find(id: string): Promise<Routine | undefined>;
}

export type ListenerEvent =
  | "procedureStarted"
  | "procedureFinished"
  | "procedureStopped"
  | "routineStarted"
  | "routineFinished"
  | "stepStarted"
  | "stepFinished"
  | "stepFailed";

/** The names under which expressions and users' code meet what the runner keeps. */
export interface Vocabulary {
  /** The keys of a step's outcome. */
  readonly outcome: { readonly value: string; readonly named: string };
  /** A named value whose key starts so sets a variable, an alias or a metric. */
  readonly prefixes: { readonly variable: string; readonly alias: string; readonly metric: string };
  /** The keys of what a procedure inherits from a parent. */
  readonly inherited: { readonly stores: string; readonly variables: string };
  /** Variables that say where the walk is. */
  readonly position: Readonly<Record<"procedure" | "routine" | "step" | "previous" | "group", string>>;
  /** Variables that users set: a map of names to expressions, and two switches. */
  readonly settings: { readonly aliases: string; readonly dropsMissing: string; readonly callsMethods: string };
  /** The methods of extensions. */
  readonly methods: Readonly<
    Record<ListenerEvent | "filter" | "evaluate" | "find" | "register" | "credential", string>
  >;
  /** What a template shows for nothing. */
  readonly nothing: string;
}

export function argumentsOf(step: Instruction): Argument[] {
  const own =
    step.kind === "fork"
      ? [step.items, step.order]
      : step.kind === "group"
        ? [...step.routine, step.variables, step.inherits, step.result]
        : "arguments" in step
          ? step.arguments
          : [];
  return [...own, step.shortcut].filter((argument) => argument !== undefined);
}

/** Every routine of the procedure that is known before it runs. */
export function knownRoutines({ routines, called }: Procedure): Routine[] {
  return [...new Set([...routines.filter((routine) => "steps" in routine), ...called])];
}
