import { holdsSecret, rememberSecretsIn } from "../../data/loose-secrets.js";
import { isRecord } from "../../data/loose-values.js";
import { Problems, throwFirstError } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { expressionsIn } from "../../plan/expression.js";
import type { Named } from "../../plan/job.js";
import { argumentsOf, type Compiler, type Routine } from "../../plan/procedure.js";
import type { Loading } from "../source-file.js";
import { readTextFile } from "../text-file.js";
import { child, type Node, pairsOf, textOf } from "../yaml/node.js";
import type { StepSearch } from "./callees.js";
import { parseMapping } from "./mapping.js";
import { compilePipeline } from "./pipeline.js";
import { dataOf, documentOf, parseDocument, partsOf } from "./values.js";

/** Masks from now on what the document holds under secret keys, and as the values of secret names. */
export function rememberSecrets(node: Node): void {
  const isVerbatim = textOf(child(node, "type"))?.trim().toLowerCase() === "script";
  const isNamedSecret = holdsSecret(textOf(child(node, "name")) ?? "");
  for (const { key, value } of pairsOf(node)) {
    const isSecret = holdsSecret(key) || (isNamedSecret && /^(default)?value$/i.test(key));
    // A reference only says where the secret is.
    if (isSecret && (isVerbatim || !/^[!$?@#%][\w.]+$/.test(textOf(value) ?? "")))
      rememberSecretsIn(dataOf(value), true);
  }
  for (const part of partsOf(node)) rememberSecrets(part);
}

export function idOf(pipeline: Node): string | undefined {
  return textOf(child(pipeline, "id"))?.trim();
}

/** An application's pipelines and its bundled ones, each compiled once. */
export class Pipelines {
  private readonly compiled = new Map<Node, { routine?: Routine; problems: Problems }>();
  private readonly bundled = new Map<string, Promise<Node>>();

  constructor(
    private readonly shared: readonly Node[],
    private readonly search: StepSearch,
    private readonly loading: Loading,
  ) {}

  compile(node: Node, problems: Problems): Routine | undefined {
    let known = this.compiled.get(node);
    if (!known) {
      const own = new Problems();
      rememberSecrets(node);
      known = { routine: compilePipeline(node, this.search, own), problems: own };
      this.compiled.set(node, known);
    }
    for (const problem of known.problems.list()) problems.add(problem);
    return known.routine;
  }

  /** Among an execution's `own`, and then the application's. */
  listed(id: string, own: readonly Node[]): Node | undefined {
    return [...own, ...this.shared].find((node) => idOf(node) === id);
  }

  /** As `listed`, and then among the bundled files. */
  async find(id: string, own: readonly Node[]): Promise<Node | undefined> {
    const listed = this.listed(id, own);
    const file = listed ? undefined : this.search.root.bundled("pipelines", id);
    if (file === undefined) return listed;
    const reading = this.bundled.get(file) ?? this.read(file);
    this.bundled.set(file, reading);
    return reading;
  }

  /** The compiled pipeline, or else an error among the load's problems. */
  async required({ name, at }: Named, own: readonly Node[]): Promise<Routine | undefined> {
    const { problems } = this.loading;
    return problems.attemptAsync(at, async () => {
      const node = await this.find(name, own);
      if (node) return this.compile(node, problems);
      const hint = didYouMean(
        name,
        [...own, ...this.shared].flatMap((one) => idOf(one) ?? []),
      );
      problems.error("unknown-pipeline", `there is no pipeline "${name}", here or in metadata/pipelines`, { at, hint });
      return undefined;
    });
  }

  /** The pipelines that these name by a constant id or hold inline, at any depth. */
  async calledBy(routines: readonly Routine[], own: readonly Node[], isManaged: boolean): Promise<Routine[]> {
    const called = new Set<Routine>();
    const queue = new Set(routines);
    for (const step of stepsOf(queue)) {
      for (const argument of argumentsOf(step)) {
        const isTarget = step.kind === "group" && step.routine[0] === argument;
        const whole = argument.value.kind === "cast" ? argument.value.value : argument.value;
        const id =
          whole.kind === "routine-named" ? whole.id : whole.kind === "literal" ? String(whole.value) : undefined;
        const found = expressionsIn(whole).flatMap((part) => (part.kind === "routine" ? part.routine : []));
        const named =
          isTarget && !isManaged && id !== undefined && (await this.required({ name: id, at: argument.at }, own));
        for (const routine of named ? [named] : found) {
          called.add(routine);
          queue.add(routine);
        }
      }
    }
    return [...called];
  }

  /** A pipeline that no execution is known to run can still be named at run time, so its faults are only warnings. */
  checkUnused(nodes: readonly Node[]): void {
    const { problems } = this.loading;
    for (const node of nodes.filter((one) => !this.compiled.has(one)))
      this.compile(node, new Problems((problem) => problems.add({ ...problem, severity: "warning" })));
  }

  compilerFor(own: readonly Node[]): Compiler {
    const sound = (node: Node): Routine => {
      const problems = new Problems();
      const routine = this.compile(node, problems);
      throwFirstError(problems);
      return routine as Routine;
    };
    return {
      expression: parseMapping,
      routine: (data) => sound(documentOf(data, `<pipeline${isRecord(data) && data.id ? ` ${data.id}` : ""}>`)),
      find: async (id) => {
        const node = await this.find(id, own);
        return node && sound(node);
      },
    };
  }

  private async read(file: string): Promise<Node> {
    const document = parseDocument(await readTextFile(file, this.loading.workingFolder), file);
    return document.kind === "list" ? (document.items[0] ?? document) : document;
  }
}

/** The steps of the routines, also of those that are added meanwhile. */
function* stepsOf(routines: ReadonlySet<Routine>): Generator<Routine["steps"][number]> {
  for (const routine of routines) yield* routine.steps;
}
