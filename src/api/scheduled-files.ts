import { readFile } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import { invalid } from "../diagnostics/errors.js";
import type { Log } from "../diagnostics/log.js";
import { formatPosition } from "../diagnostics/position.js";
import { formatProblem, Problems } from "../diagnostics/problems.js";
import type { Scheduled } from "../runner/schedule/timetable.js";
import { localStorage } from "../storage/local.js";
import { openJobFile } from "./job-file.js";
import type { CommonOptions } from "./project.js";

const SKIPPED_FOLDER = /^(\..*|node_modules|lake)$|=/;

async function yamlFilesIn(folder: string, depth = 0): Promise<string[]> {
  const children = await localStorage.children(folder);
  // A table holds no job files, and may hold very many others.
  const metadata = depth > 0 && children.some(({ name, isFolder }) => isFolder && name === "metadata");
  const inMetadata = metadata ? await localStorage.children(join(folder, "metadata")) : [];
  if (depth > 16 || inMetadata.some(({ name }) => name.includes(".metadata.json"))) return [];
  const found = children.map(({ name, isFolder }) => {
    if (isFolder) return SKIPPED_FOLDER.test(name) ? [] : yamlFilesIn(join(folder, name), depth + 1);
    return /^[^.].*\.ya?ml$/i.test(name) && !/^firn\.|\.test\./.test(name) ? [join(folder, name)] : [];
  });
  return (await Promise.all(found)).flat().sort();
}

/** The scheduled workflows of a file, or of a folder at any depth, as they are now. */
export class ScheduledFiles {
  private byFile = new Map<string, readonly Scheduled[]>();
  private version = "";
  private readonly cwd: string;
  /** Whether a file had errors when they were last read. */
  hasErrors = false;

  constructor(
    private readonly path: string,
    private readonly options: CommonOptions,
    private readonly log: Log,
  ) {
    this.cwd = resolve(options.cwd ?? ".");
  }

  /** Undefined when no file has changed since the last call. A file that has become wrong keeps its last schedule. */
  async reload(): Promise<Scheduled[] | undefined> {
    const root = resolve(this.cwd, this.path);
    const files = (await localStorage.stat(root)) ? [root] : await yamlFilesIn(root);
    if (files.length === 0 && !this.version) throw invalid("missing-file", `there is no job file at ${this.path}`);
    const included = [...this.byFile.values()].flat().map(({ schedule }) => resolve(this.cwd, schedule.at.file));
    const stats = await Promise.all([...new Set([...files, ...included])].map(localStorage.stat));
    const version = JSON.stringify(stats);
    if (version === this.version) return undefined;
    this.version = version;
    this.hasErrors = false;
    const byFile = new Map<string, readonly Scheduled[]>();
    for (const file of files)
      byFile.set(file, (await this.read(file, files.length === 1)) ?? this.byFile.get(file) ?? []);
    this.byFile = byFile;
    // A bundle may include a file that the folder holds too.
    return [...new Map([...byFile.values()].flat().map((item) => [formatPosition(item.schedule.at), item])).values()];
  }

  private async read(path: string, isOnlyFile: boolean): Promise<Scheduled[] | undefined> {
    // Other YAML lives among job files. Without its NULs, UTF-16 reads as ASCII.
    const text = (await readFile(path, "latin1").catch(() => "")).replaceAll("\0", "");
    if (!isOnlyFile && !(/\b(workflow|bundle)["']?\s*:/i.test(text) && /\b(cron|bundle)["']?\s*:/i.test(text)))
      return [];
    const file = relative(this.cwd, path);
    const problems = new Problems();
    const opened = await problems.attemptAsync(undefined, () => openJobFile(file, this.options, problems, false));
    for (const problem of problems.list())
      this.log[problem.severity === "error" ? "error" : "warn"](formatProblem(problem));
    this.hasErrors ||= problems.hasErrors;
    if (!opened || problems.hasErrors) return undefined;
    return opened.plan.workflows.flatMap(({ name, schedule }) =>
      schedule ? [{ file, workflow: name, schedule }] : [],
    );
  }
}
