import { sameName } from "../data/types.js";
import type { Depots } from "../depots/depots.js";
import type { Place } from "../depots/place.js";
import { invalid, located } from "../diagnostics/errors.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Session, View } from "../engines/engine.js";
import { resolveSchema } from "../inputs/schema/index.js";
import type { Fixture } from "../manifest/test-file.js";
import type { Input } from "../plan/input.js";
import type { Job, Named } from "../plan/job.js";
import type { Output } from "../plan/output.js";
import { targetsOf } from "../runner/loads/state.js";
import type { PreparedJob } from "../runner/prepare.js";
import type { StorageOptions } from "../storage/session.js";
import type { Fixtures, Shape } from "./fixtures.js";
import type { Sandbox } from "./sandbox.js";
import { locationOf, tableNamed } from "./subjects.js";

/** A job as it is written, and as it runs in the sandbox. */
export interface EnclosedJob {
  readonly written: Job;
  readonly prepared: PreparedJob;
}

/** Puts a test's rows where the enclosed jobs will find them. */
export class Seeder {
  private readonly filled = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly fixtures: Fixtures,
    private readonly sandbox: Sandbox,
    private readonly real: Depots,
    private readonly storageFor: (job: Job) => StorageOptions,
  ) {}

  /** With `layout`, the table is partitioned as that output would have made it. */
  async fill(fixture: Fixture, shape: Shape, target: { place: Place; format: string }, layout?: Output): Promise<void> {
    if (this.filled.has(locationOf(target))) {
      throw invalid("duplicate-key", `${target.place.label} is given rows twice`, {
        at: fixture.at,
        hint: "an input and an output with one address are one table: give its rows once",
      });
    }
    this.filled.add(locationOf(target));
    const view = await this.fixtures.view(fixture, shape);
    await located(fixture.at, () => this.write(view, fixture, target, layout));
  }

  async give(fixture: Fixture, jobs: readonly EnclosedJob[]): Promise<void> {
    const inputs = jobs.flatMap(({ written, prepared }) =>
      prepared.inputs.map(({ dataset }, index) => ({ dataset, input: written.inputs[index] as Input, job: written })),
    );
    const named = inputs.filter(({ input }) => sameName(input.name, fixture.name));
    const done = new Set<string>();
    for (const { dataset, input, job } of named) {
      if (!dataset || done.has(locationOf(dataset))) continue;
      done.add(locationOf(dataset));
      await this.fill(fixture, await this.shapeOf(input, job), dataset);
    }
    if (named.length > 0) return;
    const place = tableNamed(fixture, this.sandbox);
    if (place) return this.fill(fixture, {}, { place, format: "iceberg" });
    const hint = didYouMean(
      fixture.name,
      inputs.map(({ input }) => input.name),
    );
    throw invalid("unknown-view", `the job has no input "${fixture.name}"`, { at: fixture.at, hint });
  }

  /** Throws for an input that neither the test nor an earlier job gives rows. `before` are places that will have some. */
  assertComplete(test: Named, jobs: readonly EnclosedJob[], before: readonly string[]): void {
    const filled = new Set([...this.filled, ...before]);
    for (const { prepared } of jobs) {
      const bare = prepared.inputs.find(({ dataset }) => dataset && !filled.has(locationOf(dataset)));
      if (bare) {
        throw invalid("missing-key", `the test gives no rows for the input "${bare.input.name}"`, {
          at: test.at,
          hint: `a test reads no real data: add ${bare.input.name} under "given"`,
        });
      }
      for (const target of targetsOf(prepared)) filled.add(locationOf(target));
    }
  }

  private async shapeOf(input: Input, job: Job): Promise<Shape> {
    if (input.kind === "query") return {};
    const { schema, options } = input;
    const columns =
      schema && schema.kind !== "registry"
        ? await resolveSchema(schema, (address) => this.real.resolve(address, job.folder), this.storageFor(job))
        : undefined;
    return { columns, options, format: this.sandbox.formatOf(input, job) };
  }

  private async write(
    view: View,
    named: Named,
    target: { place: Place; format: string },
    layout?: Output,
  ): Promise<void> {
    const output: Output = {
      view: named,
      afterSteps: 0,
      address: { kind: "text", text: target.place.label },
      mode: "append",
      sort: [],
      partitionBy: layout?.partitionBy ?? [],
      table: { properties: [], mergeSchema: false, partitionSpec: layout?.table.partitionSpec },
      labels: { tags: [], columnTags: [] },
      options: [],
      assertions: [],
      systemColumn: false,
      at: named.at,
    };
    const { place, format } = target;
    const staged = await this.session.stage({ place, format, output }, view, new Map(), { audited: false });
    await staged.commit().finally(() => staged.discard());
  }
}
