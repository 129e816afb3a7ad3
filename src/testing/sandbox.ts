import { join } from "node:path";
import type { DepotAddress } from "../depots/address.js";
import { isDepotAddress, parseDepotAddress } from "../depots/address.js";
import { Depots } from "../depots/depots.js";
import { formatOf } from "../depots/format.js";
import type { Place, StoragePlace } from "../depots/place.js";
import { FirnError, unsupported } from "../diagnostics/errors.js";
import { ident, joined, sql } from "../dialect/spark-text.js";
import type { Address } from "../plan/address.js";
import type { DatasetInput, Input } from "../plan/input.js";
import type { Job } from "../plan/job.js";
import { findOption, type Options } from "../plan/options.js";
import type { Merge, Output } from "../plan/output.js";
import type { Setup } from "../runner/setup.js";
import { folderStore } from "../state/folder-store.js";

/** Options that say which of a connection's datasets is meant. */
const NAMING_OPTIONS = ["dbtable", "table", "topic", "subscribe", "collection"];

/** A database's upsert, as the merge that does the same to a table. */
function upsertOf({ options, at }: Output): Merge | undefined {
  const keys = findOption(options, "upsertKeys")?.value.split(",");
  const equalities = keys?.map((key) => sql`old.${ident(key.trim())} <=> new.${ident(key.trim())}`);
  return (
    equalities && {
      on: joined(equalities, " AND "),
      when: sql`MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`,
      at,
    }
  );
}

/**
 * Gives every address a table in a temporary folder instead. Two addresses get the same table when they mean the
 * same real one, so that one entry of a workflow reads what another wrote.
 */
export class Sandbox extends Depots {
  private readonly locations = new Map<string, string>();
  private readonly assigned = new Map<Address, StoragePlace>();

  constructor(
    private readonly real: Depots,
    private readonly folder: string,
  ) {
    super({ definitions: [], workingFolder: folder });
  }

  override resolve(address: Address, folder?: string): StoragePlace {
    return this.assigned.get(address) ?? this.standIn(this.realPlace(address, folder));
  }

  override inDepot(address: DepotAddress): StoragePlace {
    return this.standIn(this.realInDepot(address));
  }

  /** The surroundings in which nothing real can be reached. */
  surround(setup: Setup): Setup {
    const engine: Setup["engine"] = Object.create(setup.engine);
    engine.open = (options) => setup.engine.open({ ...options, sealed: true });
    return { ...setup, engine, depots: this, openStore: async () => folderStore(join(this.folder, "state")) };
  }

  formatOf({ address, format }: DatasetInput | Output, job: Job): string {
    return formatOf(this.realPlace(address, job.folder), format);
  }

  /** The job as one batch on the sandbox's datasets. `isGiven` tells the inputs for which the test has rows. */
  enclose(job: Job, isGiven: (input: Input) => boolean): Job {
    const raster = job.steps.find(({ body }) => body.kind === "raster");
    if (raster)
      throw unsupported("testing a raster pipeline", {
        at: raster.at,
        hint: "run it on a small file, and query the layer",
      });
    return {
      ...job,
      streaming: undefined,
      settings: { ...job.settings, driver: {}, executor: {}, explain: false, previewRows: 0, dryRun: false },
      inputs: job.inputs.map((input) => this.encloseInput(input, job, isGiven(input))),
      outputs: job.outputs.map((output) => this.encloseOutput(output, job)),
    };
  }

  private encloseInput(input: Input, job: Job, isGiven: boolean): Input {
    if (input.kind === "query" && !isGiven) return input;
    const { name, incremental, increment, at } = input;
    const common = { kind: "dataset", name, incremental, increment, at, options: [] } as const;
    if (input.kind === "dataset" && (!isGiven || this.formatOf(input, job) === "iceberg")) {
      const branch = isGiven ? undefined : findOption(input.options, "branch");
      return {
        ...common,
        address: this.assign(input, job),
        format: "iceberg",
        options: branch ? [branch] : [],
        increment: increment?.by === "files" ? { ...increment, by: "snapshots" } : increment,
      };
    }
    // Parquet keeps the types that Iceberg lacks, and two inputs may read one file in different ways.
    const address: Address = { kind: "text", text: name, at };
    this.assigned.set(address, this.placeFor(`input ${this.assigned.size}`, name));
    return { ...common, address, format: increment?.by === "snapshots" ? "iceberg" : "parquet" };
  }

  private encloseOutput(output: Output, job: Job): Output {
    const { onFailure } = output;
    const format = this.formatOf(output, job);
    const properties = output.table.properties.filter(({ key }) => !/path|location/i.test(key));
    return {
      ...output,
      ...(format === "iceberg" ? {} : { options: [], compression: undefined }),
      mode: format === "jdbcquery" ? "append" : output.mode,
      address: this.assign(output, job),
      format: "iceberg",
      table: { ...output.table, properties, merge: output.table.merge ?? upsertOf(output) },
      onFailure: onFailure?.kind === "quarantine" ? { ...onFailure, format: "iceberg" } : onFailure,
      isStream: false,
      checkpoint: undefined,
    };
  }

  private assign({ address, options }: DatasetInput | Output, job: Job): Address {
    const own = { ...address };
    this.assigned.set(own, this.standIn(this.realPlace(address, job.folder), options));
    return own;
  }

  private realPlace(address: Address, folder?: string): Place {
    if (address.kind === "connection") {
      // Its passwords may be in files that only production has.
      const settings = address.settings.filter(({ key }) => !/\.fromFile$/i.test(key));
      return this.real.resolve({ ...address, settings });
    }
    const isInDepot = address.kind === "text" && isDepotAddress(address.text);
    return isInDepot
      ? this.realInDepot(parseDepotAddress(address.text, address.at))
      : this.real.resolve(address, folder);
  }

  /** A test runs where a depot's credentials are not set. */
  private realInDepot(address: DepotAddress): Place {
    try {
      return this.real.inDepot(address);
    } catch (error) {
      if (!(error instanceof FirnError) || error.code === "unknown-depot") throw error;
      const { label } = super.inDepot(address);
      return { kind: "system", label, system: "unknown", settings: [] };
    }
  }

  private standIn(place: Place, options: Options = []): StoragePlace {
    if (place.kind === "storage") return this.placeFor(place.location, place.label);
    const settings = place.settings.map(({ key, value }) => [key, value]);
    const named = findOption(options, ...NAMING_OPTIONS)?.value;
    return this.placeFor(JSON.stringify([place.label.toLowerCase(), settings, named]), place.label);
  }

  private placeFor(key: string, label: string): StoragePlace {
    const location = this.locations.get(key) ?? join(this.folder, `dataset-${this.locations.size}`);
    this.locations.set(key, location);
    return { kind: "storage", label, location, format: "iceberg" };
  }
}
