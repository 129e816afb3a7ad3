import { dirname, resolve } from "node:path";
import { plainValue, withExactNumbers } from "../../data/loose-values.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { sqlSettings } from "../../dialect/settings.js";
import { optionsFrom } from "../../plan/options.js";
import type { Plan } from "../../plan/plan.js";
import { inS3 } from "../../steps/library/s3-access.js";
import { joinLocation, pathOf, schemeOf } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import { withStorage } from "../../storage/session.js";
import { UserObject } from "../../udf/user/classes.js";
import type { Loading, SourceFile } from "../source-file.js";
import { readTextFile, startOf } from "../text-file.js";
import type { Node } from "../yaml/node.js";
import { compileApplication } from "./application.js";
import { ModuleRoot } from "./module-root.js";
import { authorizationArguments, type Parameters, parametersOf, textParameter } from "./parameters.js";
import { DOCUMENT_FLAGS } from "./recognise.js";
import { AUTHORIZATIONS, checkSize, download, labelOf } from "./remote.js";
import { dataOf, documentOf, parseDocument } from "./values.js";

const DEFAULT_SETUP = "com.acxiom.pipeline.applications.DefaultApplicationDriverSetup";
const LIBRARY_LOADER = /^com\.acxiom\.(pipeline\.fs\.(Local|HDFS)|aws\.fs\.S3)FileManager$/;
const INLINE = "<applicationJson>";

/** Finds an application's document as its command line says, and compiles it. */
class Loader {
  private readonly parameters: Parameters;

  constructor(private readonly loading: Loading) {
    this.parameters = parametersOf(loading.args ?? [], loading.problems);
  }

  async ofFile(document: Node | undefined, { name, path }: SourceFile): Promise<Plan> {
    const other = DOCUMENT_FLAGS.find((flag) => flag in this.parameters);
    if (other)
      this.loading.problems.error("bad-usage", `both ${name} and --${other} name an application`, { hint: "give one" });
    return this.compile(name, dirname(path), async () => document);
  }

  async ofArguments(): Promise<Plan> {
    const { workingFolder } = this.loading;
    const [id, json, path] = DOCUMENT_FLAGS.map((flag) => this.text(flag));
    if (id !== undefined) return this.compile(id, workingFolder, async (root) => this.bundled(id, root));
    if (json !== undefined) return this.compile(INLINE, workingFolder, async () => parseDocument(json, INLINE));
    if (path === undefined) return this.compile("application", workingFolder, async () => undefined);
    const isUrl = /^https?:/i.test(path);
    const loader = this.text("applicationConfigurationLoader");
    const isLocal = !schemeOf(path) && /^$|\.(Local|HDFS)FileManager$/.test(loader ?? "");
    const label = isUrl ? labelOf(path) : pathOf(path);
    return this.compile(label, isLocal ? dirname(resolve(workingFolder, label)) : workingFolder, async (root) =>
      documentOf(await (isUrl ? this.fetch(path, root) : this.read(label, loader, root)), label),
    );
  }

  private text(name: string): string | undefined {
    return textParameter(this.parameters, name);
  }

  private async compile(
    file: string,
    folder: string,
    find: (root: ModuleRoot) => Promise<Node | undefined>,
  ): Promise<Plan> {
    const { loading, parameters } = this;
    const { workingFolder, problems } = loading;
    const root = new ModuleRoot(resolve(workingFolder, this.text("moduleRoot") ?? folder), workingFolder);
    const name = file === INLINE ? "application" : file.replace(/^.*[/\\]|\.(json|ya?ml)$/g, "") || "application";
    const workflows = await problems.attemptAsync(undefined, async () => {
      const document = await this.setUp(await find(root), file, root);
      if (document) return compileApplication(document, name, { parameters, root, folder, problems }, loading);
      throw invalid("bad-usage", "no application is named", {
        hint: `give a file, or --${DOCUMENT_FLAGS.join(", --")}`,
      });
    });
    return { file, depots: [], workflows: workflows ?? [] };
  }

  /** A driver set-up of the user's may change the document, or supply it. */
  private async setUp(document: Node | undefined, file: string, root: ModuleRoot): Promise<Node | undefined> {
    const className = this.text("driverSetupClass") ?? DEFAULT_SETUP;
    if (className === DEFAULT_SETUP) return document;
    if (document && this.loading.runsCode === false) {
      const { name } = root.module({ name: className, at: startOf(file) });
      this.loading.problems.warn("unchecked-code", `${name} was not run, so the document is checked as it stands`);
      return document;
    }
    const setup = await this.construct(className, this.parameters, root);
    const data = document && dataOf(document);
    const made = await setup.call("loadApplication", [plainValue(data)]);
    return made === undefined ? document : documentOf(withExactNumbers(made, data), `<${className}>`);
  }

  private construct(className: string, parameters: unknown, root: ModuleRoot): Promise<UserObject> {
    const module = root.module({ name: className, at: startOf("<command line>") });
    if (this.loading.runsCode !== false) return UserObject.construct(module, parameters);
    throw unsupported(`checking an application that only ${module.name} can fetch`, {
      hint: "this command runs none of your code: name the file, or use firn plan",
    });
  }

  private async bundled(id: string, root: ModuleRoot): Promise<Node> {
    const file = root.bundled("applications", id);
    if (file) return parseDocument(await readTextFile(file, this.loading.workingFolder), file);
    throw invalid("missing-file", `there is no metadata/applications/${id}.json in ${root.folder}`, {
      hint: "name the folder that holds it with --moduleRoot",
    });
  }

  private async fetch(url: string, root: ModuleRoot): Promise<string> {
    const { signal } = this.loading;
    const { class: className, ...args } = authorizationArguments(this.parameters);
    if (className === undefined) return download(url, {}, signal);
    const headers = await (AUTHORIZATIONS.get(String(className))?.(args, signal) ??
      (await this.construct(String(className), args, root)).call<Record<string, string>>("authorize", [url]));
    return download(url, { ...headers }, signal);
  }

  private async read(path: string, loader: string | undefined, root: ModuleRoot): Promise<unknown> {
    const { workingFolder, conf = {}, signal } = this.loading;
    if (loader && !LIBRARY_LOADER.test(loader))
      return (await this.construct(loader, this.parameters, root)).call("read", [path]);
    const isKey = loader?.endsWith("S3FileManager") && !schemeOf(path);
    if (!isKey && !schemeOf(path)) return readTextFile(path, workingFolder);
    const [bucket, region, accessKeyId, secretAccessKey] = ["bucket", "region", "accessKeyId", "secretAccessKey"].map(
      (name) => this.text(name),
    );
    if (isKey && !bucket)
      throw invalid("missing-parameter", "S3FileManager needs --bucket, or a path that starts with s3://");
    const location = isKey ? joinLocation(`s3://${bucket}`, path.replace(/^\/+/, "")) : path;
    const place = inS3({ kind: "storage", label: location, location }, { region, accessKeyId, secretAccessKey });
    return withStorage({ conf: () => sqlSettings(optionsFrom(conf), new Date()).conf, signal }, place, async () => {
      const storage = await storageFor(location);
      checkSize((await storage.stat(location))?.size ?? 0, location);
      return new TextDecoder().decode(await storage.read(location));
    });
  }
}

export function compileFile([document, second]: readonly Node[], file: SourceFile): Promise<Plan> {
  if (second) file.problems.error("bad-value", "an application's file holds one document", { at: second.at });
  return new Loader(file.loading).ofFile(document, file);
}

export function loadByArguments(loading: Loading): Promise<Plan> {
  return new Loader(loading).ofArguments();
}
