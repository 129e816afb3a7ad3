import { geoTemplates } from "../../src/dialect/functions/geo-templates.js";
import { topics } from "../../src/dialect/functions/registry.js";
import { code, GENERATED, table } from "./tables.js";

const INTRODUCTION = `Each function gives what Spark 4.1 gives, in and out of ANSI mode, but for the [known differences](sql.md#known-differences).
One that is not listed is refused, and so are [a few uses](sql-limits.md) of those that are.
The [geo functions](geo.md) and [raster functions](raster.md#sql-functions) are firn's own.`;

export function sqlFunctionReference(): string {
  const templates = [...geoTemplates.values()].map(({ name, parameters }) => ({
    name,
    signature: `${name}(${parameters.join(", ")})`,
  }));
  const all = [...topics, { category: "geo", functions: templates }].flatMap(({ category, functions }) =>
    functions.map((entry) => ({
      ...entry,
      heading:
        entry.flavour === "trino"
          ? "Trino, in `query` inputs"
          : category.replace(/^(csv|json|url|xml)$|^./, (letters) => letters.toUpperCase()),
    })),
  );
  const sections = [...new Set(all.map(({ heading }) => heading))].sort().flatMap((heading) => {
    const rows = all
      .filter((entry) => entry.heading === heading && !entry.name.startsWith("firn_"))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map(({ signature, aliases = [] }) => [code(signature), aliases.map(code).join(", ")]);
    return [`## ${heading}`, table(["Function", "Other names"], rows)];
  });
  return `${["# SQL functions", GENERATED, INTRODUCTION, ...sections].join("\n\n")}\n`;
}
