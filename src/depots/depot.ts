import { dirname, resolve } from "node:path";
import { invalid, toFirnError, unsupported } from "../diagnostics/errors.js";
import { booleanOption, choiceOption, findOption, type Options, textOption } from "../plan/options.js";
import type { DepotDefinition } from "../plan/plan.js";
import { joinLocation, pathOf, schemeOf } from "../storage/locations.js";
import { S3_SCHEMES } from "../storage/s3/objects.js";
import { keysOf, type S3Settings } from "../storage/s3/settings.js";
import type { CatalogSettings } from "../tables/catalog-settings.js";
import { withFilesRead } from "./setting-files.js";

export type Depot = { readonly name: string; readonly format?: string } & (
  | { readonly kind: "storage"; readonly root: string; readonly catalog: CatalogSettings; readonly s3?: S3Settings }
  | { readonly kind: "system"; readonly system: string; readonly settings: Options }
);

export function defaultDepot(name: string, workingFolder: string): Depot {
  const root = resolve(workingFolder, "lake", name);
  return { kind: "storage", name, root, catalog: { kind: "filesystem", warehouse: root } };
}

export function openDepot(written: DepotDefinition, workingFolder: string): Depot {
  const definition = { ...written, settings: withFilesRead(written.settings, workingFolder) };
  const { name, type, settings, problem, at } = definition;
  if (problem) throw invalid(problem.code, `the depot "${name}": ${problem.message}`, { at, hint: problem.hint });
  const format = textOption(settings, "format")?.toLowerCase();
  const root = rootOf(definition, workingFolder);
  if (root === undefined) return { kind: "system", name, format, system: type, settings };
  return { kind: "storage", name, format, root, catalog: catalogOf(definition, root), s3: s3Of(definition) };
}

/** Also for a folder depot, whose `path` may be a URL and whose catalog may keep tables in S3. */
function s3Of({ name, settings, at }: DepotDefinition): S3Settings {
  const setting = (...keys: string[]): string | undefined => textOption(settings, ...keys);
  try {
    const keys = keysOf(
      `the depot "${name}"`,
      setting("accessKeyId", "awsAccessKeyId", "accessKey"),
      setting("secretAccessKey", "awsSecretAccessKey", "secretKey"),
      setting("sessionToken", "awsSessionToken"),
    );
    return {
      endpoint: setting("endpoint"),
      region: setting("region"),
      pathStyle: booleanOption(settings, "pathStyle"),
      keys: booleanOption(settings, "anonymous") ? "anonymous" : keys,
    };
  } catch (error) {
    throw toFirnError(error, at);
  }
}

function required(definition: DepotDefinition, ...keys: string[]): string {
  const value = textOption(definition.settings, ...keys);
  if (value) return value;
  throw invalid("missing-key", `the depot "${definition.name}" needs "${keys[0]}"`, { at: definition.at });
}

function rootOf(definition: DepotDefinition, workingFolder: string): string | undefined {
  const below = (textOption(definition.settings, "relativePath") ?? "").split("/").filter(Boolean);
  switch (definition.type) {
    case "folder": {
      const path = required(definition, "path");
      return schemeOf(path) ? path : resolve(workingFolder, dirname(definition.at.file), pathOf(path));
    }
    case "s3": {
      const scheme = choiceOption(definition.settings, "scheme", S3_SCHEMES) ?? "s3";
      return joinLocation(`${scheme}://${required(definition, "bucket")}`, ...below);
    }
    case "gcs":
      return joinLocation(`gs://${required(definition, "bucket")}`, ...below);
    case "abfss":
    case "wasbs": {
      const authority = `${required(definition, "container")}@${required(definition, "account")}`;
      return joinLocation(`${definition.type}://${authority}`, ...below);
    }
    default:
      return undefined;
  }
}

function catalogOf(definition: DepotDefinition, root: string): CatalogSettings {
  const setting = (key: string): string | undefined => textOption(definition.settings, `catalog.${key}`);
  // A depot resource's metastore serves the vendor's query engine; `icebergCatalogType` says who commits.
  const type = findOption(definition.settings, "catalog.type", "icebergCatalogType");
  switch (type?.value.toLowerCase() ?? "filesystem") {
    case "filesystem":
    case "hadoop":
      return { kind: "filesystem", warehouse: root };
    case "sql":
    case "jdbc":
      return {
        kind: "sql",
        warehouse: root,
        uri: required(definition, "catalog.uri"),
        name: setting("name") ?? definition.name,
      };
    case "rest":
      return {
        kind: "rest",
        uri: required(definition, "catalog.uri", "metastoreUrl"),
        warehouse: setting("warehouse"),
        token: setting("token"),
        credential: setting("credential"),
        oauth2ServerUri: setting("oauth2ServerUri"),
        scope: setting("scope"),
      };
    default:
      throw unsupported(`the catalog type "${type?.value}"`, { at: type?.at, hint: "use filesystem, sql or rest" });
  }
}
