import type { Problems } from "../../diagnostics/problems.js";
import type { Named } from "../../plan/job.js";
import type { Plan, Work, Workflow } from "../../plan/plan.js";
import { soundDependencies, withoutRepeats } from "../dependencies.js";
import { placeOf } from "../schema/origin.js";
import { SchemaReader } from "../schema/reader.js";
import { type Guards, guardsOf } from "../schema/stray-keys.js";
import type { SourceFile } from "../source-file.js";
import { child, type Node, textOf } from "../yaml/node.js";
import { oneOf } from "./context.js";
import { compileDepot, type DeclaredDepot } from "./depots.js";
import { compileJob } from "./job.js";
import { isFlare } from "./recognise.js";
import type { SecretBlock } from "./schema/depot.js";
import { type BundleDefinition, type Resource, resource } from "./schema/resource.js";
import { compileWorkflow, type WorkflowContext } from "./workflow.js";

const BODIES = ["workflow", "bundle", "depot", "lakehouse", "instance-secret", "stackSpec", "job"] as const;

let guards: Guards | undefined;

function flareReader(problems: Problems): SchemaReader {
  return new SchemaReader(problems, () => {
    guards ??= guardsOf(resource);
    return guards;
  });
}

interface Recogniser {
  recognisesText?(text: string, file: string): boolean;
  recognises(document: Node): boolean;
}

/** @param formats An included file that is in one of these, and not Flare's, is refused as a whole. */
export async function compileFlare(
  documents: readonly Node[],
  file: SourceFile,
  formats: readonly Recogniser[] = [],
): Promise<Omit<Plan, "file">> {
  const { problems } = file;
  const compiler = new ResourceCompiler(formats);
  const include = (named: Named, context: WorkflowContext): Promise<Workflow[]> => compiler.include(named, context);
  const workflows = await compiler.compileAll(documents, {
    file,
    problems,
    reader: flareReader(problems),
    dryRun: false,
    include,
  });
  return { workflows, depots: compiler.depots.map((depot) => compileDepot(depot, compiler.secrets, problems)) };
}

/** Gathers depots and secrets from every file on the way, since either may be declared after its user. */
class ResourceCompiler {
  readonly depots: DeclaredDepot[] = [];
  readonly secrets = new Map<string, SecretBlock>();

  constructor(private readonly formats: readonly Recogniser[]) {}

  async compileAll(documents: readonly Node[], context: WorkflowContext): Promise<Workflow[]> {
    const workflows: Workflow[] = [];
    for (const document of documents) workflows.push(...(await this.compile(document, context)));
    return withoutRepeats(workflows, (workflow) => workflow, "workflow", context.problems);
  }

  async include({ name, at }: Named, context: WorkflowContext): Promise<Workflow[]> {
    const file = context.file.include(name, at);
    const text = (await file?.read()) ?? "";
    const isOtherText = text.trim() !== "" && this.formats.some(({ recognisesText }) => recognisesText?.(text, name));
    const documents = isOtherText ? [] : await file?.documents();
    if (isOtherText || (documents && this.isOtherFormat(documents))) {
      context.problems.error("unsupported", `${name} is no Flare manifest, so it cannot be part of one`, {
        at,
        hint: `run it by itself: firn run ${name}`,
      });
      return [];
    }
    if (documents?.length === 0)
      context.problems.error("bad-value", `${name} is empty`, { at, hint: "put a workflow in it" });
    return file && documents ? this.compileAll(documents, { ...context, file }) : [];
  }

  private isOtherFormat(documents: readonly Node[]): boolean {
    return !documents.some(isFlare) && this.formats.some(({ recognises }) => documents.some(recognises));
  }

  private async compile(document: Node, outer: WorkflowContext): Promise<Workflow[]> {
    const type = textOf(child(document, "type"));
    if (type !== undefined && !isFlare(document)) {
      const name = textOf(child(document, "name")) ?? type;
      return [singleEntry({ name, at: document.at }, { kind: "foreign", stack: type }, outer.workspace)];
    }
    const written = outer.reader.read(resource, document, "a resource");
    if (!written) return [];
    const context = {
      ...outer,
      workspace: written.workspace ?? outer.workspace,
      dryRun: outer.dryRun || written.dryRun === true,
    };
    const expected = BODIES.find((key) => key === written.type) ?? "workflow";
    const body = oneOf(written, [expected, ...BODIES.filter((key) => key !== expected)], context.problems, {
      who: "the resource",
      hint: `put its content under "${expected}"`,
    });
    const name = written.name ?? { name: context.file.baseName, at: placeOf(written) };
    if (body === "workflow") return written.workflow ? [await compileWorkflow(name, written.workflow, context)] : [];
    if (body === "bundle") return written.bundle ? this.compileBundle(written.bundle, context) : [];
    if (body === "stackSpec" || body === "job") return bareJob(name, written, context);
    if (body) this.declare(written, context.problems);
    return [];
  }

  private declare(written: Resource, problems: Problems): void {
    const { name, depot, lakehouse, "instance-secret": secret } = written;
    oneOf(written, ["name"], problems, { who: "the resource", hint: "addresses and depots refer to it by its name" });
    if (!name) return;
    if (depot) this.depots.push({ name, block: depot });
    if (lakehouse) this.depots.push({ name, block: lakehouse.iceberg.storage, isLakehouse: true });
    if (secret) this.secrets.set(name.name, secret);
  }

  private async compileBundle(bundle: BundleDefinition, outer: WorkflowContext): Promise<Workflow[]> {
    const { problems } = outer;
    const resources = withoutRepeats(bundle.resources, ({ id }) => id, "resource", problems);
    const needs = soundDependencies(
      resources.map(({ id, dependencies }) => ({ name: id, dependencies })),
      problems,
    );
    const byId = new Map<string, Workflow[]>();
    for (const item of resources) {
      const context = { ...outer, workspace: item.workspace ?? outer.workspace };
      const key = oneOf(item, ["spec", "file"], problems, {
        who: `"${item.id.name}"`,
        hint: 'give the resource, or its "file"',
      });
      const inFile = key === "file" && item.file ? await this.include(item.file, context) : [];
      byId.set(item.id.name, key === "spec" && item.spec ? await this.compileAll([item.spec], context) : inFile);
    }
    // A depot runs nothing, but what it waits for still holds up those that wait for it.
    const awaited = (id: string): string[] => {
      const ids = new Set(needs.get(id));
      for (const other of ids) if (!byId.get(other)?.length) for (const next of needs.get(other) ?? []) ids.add(next);
      return [...ids].flatMap((other) => byId.get(other) ?? []).map(({ name }) => name);
    };
    return [...byId].flatMap(([id, workflows]) =>
      workflows.map((workflow) => ({ ...workflow, dependencies: [...workflow.dependencies, ...awaited(id)] })),
    );
  }
}

async function bareJob(name: Named, written: Resource, context: WorkflowContext): Promise<Workflow[]> {
  const job = written.stackSpec?.job ?? written.job;
  if (!job) return [];
  const sparkConf = [...(written.sparkConf ?? []), ...(written.stackSpec?.sparkConf ?? [])];
  const spec = { ...written, ...written.stackSpec, job, sparkConf };
  const work: Work = { kind: "job", job: await compileJob(name.name, spec, context.dryRun, context) };
  return [singleEntry(name, work, context.workspace)];
}

function singleEntry({ name, at }: Named, work: Work, workspace: string | undefined): Workflow {
  return { name, workspace, dependencies: [], entries: [{ name, dependencies: [], work, at }], at };
}
