import type { Problems } from "../../diagnostics/problems.js";
import type { Named } from "../../plan/job.js";
import type { Options } from "../../plan/options.js";
import type { DepotDefinition } from "../../plan/plan.js";
import { restOf } from "../schema/origin.js";
import { pairsOf } from "../yaml/node.js";
import { optionsOf } from "../yaml/options.js";
import type { DepotBlock, SecretBlock } from "./schema/depot.js";

export interface DeclaredDepot {
  readonly name: Named;
  readonly block: DepotBlock;
  readonly isLakehouse?: boolean;
}

function canonicalType(type: string): string {
  return type.toLowerCase() === "postgres" ? "postgresql" : type.toLowerCase();
}

export function compileDepot(
  { name, block, isLakehouse }: DeclaredDepot,
  secrets: ReadonlyMap<string, SecretBlock>,
  problems: Problems,
): DepotDefinition {
  const type = canonicalType(block.type);
  const pairs = restOf(block).flatMap((pair) => (canonicalType(pair.key) === type ? pairsOf(pair.value) : [pair]));
  return {
    name: block.depotName ?? name.name,
    type,
    settings: [
      ...(isLakehouse ? [{ key: "format", value: "iceberg", at: name.at }] : []),
      ...(block.spec ?? []),
      ...optionsOf(pairs, problems),
      ...credentialsOf(block, secrets, problems),
    ],
    at: name.at,
  };
}

/** Those that can write come last, and so win. */
function credentialsOf(block: DepotBlock, secrets: ReadonlyMap<string, SecretBlock>, problems: Problems): Options {
  const referenced = block.secrets.flatMap((reference) => {
    const { name, at } = "at" in reference ? reference : reference.name;
    const secret = secrets.get(name);
    if (secret) return [{ acl: name.endsWith("-rw") ? "rw" : "r", ...secret }];
    problems.warn("unknown-secret", `the secret "${name}" is not declared, so the depot goes without it`, {
      at,
      hint: "add its instance-secret resource to the same file",
    });
    return [];
  });
  return [...referenced, ...block.connectionSecret]
    .sort((a, b) => Number(a.acl === "rw") - Number(b.acl === "rw"))
    .flatMap(({ data = [] }) => data);
}
