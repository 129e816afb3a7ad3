import { rememberSecretsIn } from "../../data/loose-secrets.js";
import { plainValue } from "../../data/loose-values.js";
import { createLog, type Log } from "../../diagnostics/log.js";
import { Problems, throwFirstError } from "../../diagnostics/problems.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { checkMacro } from "../../dialect/index.js";
import { sqlSettings } from "../../dialect/settings.js";
import type { SessionExtensions } from "../../engines/engine.js";
import { type Extension, knownRoutines, type Procedure, type Program } from "../../plan/procedure.js";
import type { UserModule } from "../../plan/user-code.js";
import type { ScalarFunction } from "../../udf/user/api.js";
import { UserObject } from "../../udf/user/classes.js";
import { columnFunction } from "../../udf/user/modules.js";
import type { JobChoices } from "../job.js";
import type { Setup } from "../setup.js";
import { Shield } from "../shield.js";
import { recordOf } from "./evaluate.js";
import { libraryOf } from "./prepare.js";
import { SharedSession } from "./shared-session.js";
import type { State } from "./state.js";
import { TempViews } from "./temp-views.js";
import { volatilityTest } from "./volatility.js";

export interface ProgramRequest extends Pick<JobChoices, "onProgress"> {
  readonly runId: string;
  readonly setup: Setup;
  readonly problems: Problems;
  readonly memoryBytes?: number;
}

async function construct({ module, parameters }: Extension): Promise<UserObject> {
  const values = await recordOf(parameters);
  rememberSecretsIn(values);
  return UserObject.construct(module, plainValue(values));
}

/** The project's SQL functions, and over them those that the program's registrars add. */
async function registered(program: Program, { setup, problems }: ProgramRequest): Promise<SessionExtensions> {
  const library = await libraryOf(program, setup, problems);
  const extensions = { ...library, functions: new Map(library.functions), macros: new Map(library.macros) };
  const found = new Problems();
  for (const registrar of program.registrars) {
    const { module } = registrar;
    const registry = {
      function(name: string, value: ScalarFunction) {
        const sqlName = `registered_function_${extensions.functions.size}`;
        extensions.functions.set(name.toLowerCase(), { ...columnFunction({ name, module, value }), sqlName });
      },
      macro(name: string, parameters: string[], body: string) {
        extensions.macros.set(name.toLowerCase(), { name, parameters, body: generatedText(body) });
      },
    };
    const variables = plainValue(await recordOf(program.variables));
    await (await construct(registrar)).call(program.vocabulary.methods.register, [registry, variables]);
  }
  for (const macro of extensions.macros.values()) checkMacro(macro, extensions, found);
  throwFirstError(found);
  return extensions;
}

/** What the procedures of one program share while they run. */
export class ProgramRun {
  /** The final states of the procedures that have succeeded. */
  readonly finals = new Map<string, State>();
  readonly views = new TempViews();
  readonly log: Log;
  private readonly modules = new Map<string, Promise<UserObject>>();
  private readonly objects = new Map<Extension, Promise<UserObject>>();
  private current = "starting";
  private opening?: Promise<SharedSession>;

  constructor(
    readonly program: Program,
    private readonly procedures: readonly Procedure[],
    readonly request: ProgramRequest,
  ) {
    this.log = createLog(request.setup.onLog, request.setup.debug ? "debug" : program.logLevel);
  }

  /** Says what the run is busy with, for the progress line. */
  activity(label: string): void {
    this.current = label;
    this.log.debug(label);
  }

  /** An attempt that follows a failure to open tries again. */
  session(): Promise<SharedSession> {
    this.opening ??= this.open().catch((error: unknown) => {
      this.opening = undefined;
      throw error;
    });
    return this.opening;
  }

  /** Each module runs once. */
  async exportsOf(module: UserModule): Promise<UserObject> {
    const loading = this.modules.get(module.path) ?? UserObject.exportsOf(module);
    this.modules.set(module.path, loading);
    return new UserObject(module, (await loading).target);
  }

  /** Procedures that share an extension share its object. */
  objectOf(extension: Extension): Promise<UserObject> {
    const making = this.objects.get(extension) ?? construct(extension);
    this.objects.set(extension, making);
    return making;
  }

  async credential(name: string): Promise<unknown> {
    const { credentials, vocabulary } = this.program;
    const found = credentials.provider
      ? await (await this.objectOf(credentials.provider)).call(vocabulary.methods.credential, [name])
      : [
          ...(await Promise.all(credentials.given.map(recordOf))),
          ...(await Promise.all(credentials.built.map(async (one) => (await this.objectOf(one)).target))),
        ].findLast((credential) => Reflect.get(credential, "name") === name);
    // A copy of an object's own fields, since only plain data is searched.
    rememberSecretsIn(typeof found === "object" ? { ...found } : found, Boolean(credentials.provider));
    return found ?? undefined;
  }

  async close(): Promise<void> {
    await (await this.opening?.catch(() => undefined))?.close();
  }

  /** Finds what is wrong with users' code before any step has run. */
  private async loadCode(): Promise<void> {
    const { credentials, vocabulary } = this.program;
    const { methods } = vocabulary;
    for (const credential of credentials.built) await this.objectOf(credential);
    if (credentials.provider) (await this.objectOf(credentials.provider)).needs(methods.credential);
    for (const procedure of this.procedures) {
      const { listener, filter, evaluator, finder } = procedure.extensions;
      if (listener) await this.objectOf(listener);
      if (filter) (await this.objectOf(filter)).needs(methods.filter);
      if (evaluator) (await this.objectOf(evaluator)).needs(methods.evaluate);
      if (finder) (await this.objectOf(finder)).needs(methods.find);
      for (const step of knownRoutines(procedure).flatMap(({ steps }) => steps)) {
        if ("callee" in step && step.callee.kind === "module")
          (await this.exportsOf(step.callee.module)).needs(step.callee.name);
      }
    }
  }

  private async open(): Promise<SharedSession> {
    const { runId, setup, problems, memoryBytes, onProgress } = this.request;
    await this.loadCode();
    const extensions = await registered(this.program, this.request);
    const settings = sqlSettings(setup.conf(this.program.conf), setup.now());
    const shield = new Shield(setup.signal);
    const common = { runId, settings, extensions, problems, depots: setup.depots, log: this.log };
    const session = await setup.engine.open({
      ...common,
      driver: { memoryBytes },
      executor: {},
      signal: shield.signal,
      onProgress: onProgress && ((fraction) => onProgress(this.current, fraction)),
    });
    return new SharedSession(session, shield, settings, volatilityTest(extensions));
  }
}
