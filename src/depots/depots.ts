import { existsSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import { redact } from "../diagnostics/secrets.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Address } from "../plan/address.js";
import { textOption } from "../plan/options.js";
import type { DepotDefinition } from "../plan/plan.js";
import { localStorage } from "../storage/local.js";
import { joinLocation, pathOf, schemeOf } from "../storage/locations.js";
import { type DepotAddress, isDepotAddress, parseDepotAddress } from "./address.js";
import { type Depot, defaultDepot, openDepot } from "./depot.js";
import type { Place } from "./place.js";
import { withFilesRead } from "./setting-files.js";

export interface DepotsOptions {
  readonly definitions: readonly DepotDefinition[];
  /** The `firn.yaml` in force. Without one, an undeclared depot is a folder under `lake`. */
  readonly configFile?: string;
  readonly workingFolder: string;
}

/** Turns addresses into places. */
export class Depots {
  constructor(private readonly options: DepotsOptions) {}

  depot(name: string, at?: Position): Depot {
    const { definitions, configFile, workingFolder } = this.options;
    const definition = definitions.findLast((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
    if (definition) return openDepot(definition, workingFolder);
    if (!configFile) return defaultDepot(name, workingFolder);
    const known = definitions.map((candidate) => candidate.name);
    throw invalid("unknown-depot", `the depot "${name}" is not declared in ${configFile}`, {
      at,
      hint: didYouMean(name, known) ?? `add it under "depots"`,
    });
  }

  /** The declared depots and, without a `firn.yaml`, the folders under `lake`. */
  async names(): Promise<string[]> {
    const { definitions, configFile, workingFolder } = this.options;
    const folders = configFile ? [] : await localStorage.children(resolve(workingFolder, "lake"));
    const found = folders.filter(({ name, isFolder }) => isFolder && !name.startsWith("."));
    return [...new Set([...definitions, ...found].map(({ name }) => name))].sort();
  }

  /** A relative path means the one under `folder`, unless only the one under the working directory exists. */
  resolve(address: Address, folder: string = this.options.workingFolder): Place {
    switch (address.kind) {
      case "connection": {
        const { system } = address;
        const settings = withFilesRead(address.settings, this.options.workingFolder);
        const table = textOption(settings, "table", "dbtable", "topic", "measurement");
        return {
          kind: "system",
          label: redact(address.label ?? (table && !table.includes("(") ? `${system}:${table}` : system)),
          system,
          settings,
        };
      }
      case "warehouse": {
        const warehouse = this.locate(address.warehouse, folder);
        const namespace = address.namespace.split(".");
        return {
          kind: "storage",
          label: redact(joinLocation(address.warehouse, ...namespace, address.table)),
          format: "iceberg",
          location: joinLocation(warehouse, ...namespace, address.table),
          table: { catalog: { kind: "filesystem", warehouse }, name: { namespace, name: address.table } },
        };
      }
      case "text":
        return isDepotAddress(address.text)
          ? this.inDepot(parseDepotAddress(address.text, address.at), address.at)
          : { kind: "storage", label: redact(address.text), location: this.locate(address.text, folder) };
    }
  }

  inDepot({ depot: name, collection, path }: DepotAddress, at?: Position): Place {
    const depot = this.depot(name, at);
    const label = [`dataos://${name}:${collection ?? "none"}`, ...path].join("/");
    if (depot.kind === "system") {
      const { system, settings, format } = depot;
      return { kind: "system", label, format, system, settings, collection, dataset: path.join("/") || undefined };
    }
    const names = [...(collection === undefined ? [] : [collection]), ...path];
    const last = path.at(-1);
    return {
      kind: "storage",
      label,
      format: depot.format,
      location: joinLocation(depot.root, ...names),
      s3: depot.s3,
      table: last ? { catalog: depot.catalog, name: { namespace: names.slice(0, -1), name: last } } : undefined,
    };
  }

  private locate(text: string, folder: string): string {
    if (schemeOf(text)) return text;
    const path = pathOf(text);
    if (isAbsolute(path)) return resolve(path);
    const fixedPart = path.replace(/[^/]*[*?[{].*$/, "");
    const { workingFolder } = this.options;
    const elsewhere = !existsSync(resolve(folder, fixedPart)) && existsSync(resolve(workingFolder, fixedPart));
    return resolve(elsewhere ? workingFolder : folder, path);
  }
}
