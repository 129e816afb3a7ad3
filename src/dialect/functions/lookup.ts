import { FirnError } from "../../diagnostics/errors.js";
import { closest } from "../../diagnostics/suggest.js";
import type { Flavour } from "../contract.js";
import type { SqlFunction } from "./definition.js";
import { geoTemplates } from "./geo-templates.js";
import { topics } from "./registry.js";

const tables = new Map<Flavour, Map<string, SqlFunction>>();

function tableFor(flavour: Flavour): Map<string, SqlFunction> {
  const made = tables.get(flavour);
  if (made) return made;
  const all = topics.flatMap((topic) => topic.functions);
  const ranked = [...all.filter((entry) => !entry.flavour), ...all.filter((entry) => entry.flavour === flavour)];
  const table = new Map(
    ranked.flatMap((entry) => [entry.name, ...(entry.aliases ?? [])].map((name) => [name, entry] as const)),
  );
  tables.set(flavour, table);
  return table;
}

export function findFunction(name: string, flavour: Flavour): SqlFunction | undefined {
  return tableFor(flavour).get(name);
}

export function unknownFunction(name: string, flavour: Flavour): FirnError {
  const similar = closest(name, [...tableFor(flavour).keys(), ...(flavour === "spark" ? geoTemplates.keys() : [])]);
  return new FirnError("job", "unsupported", `the function ${name} is unknown, or is not supported`, {
    hint: similar
      ? `did you mean "${similar}"?`
      : "docs/sql-functions.md lists the functions, and docs/user-code.md shows how to add one",
  });
}
