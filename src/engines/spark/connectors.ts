import { isDatabase, serverOf, settingsOf } from "../../connections/server.js";
import { subjectOf } from "../../connections/subject.js";
import type { Place, SystemPlace } from "../../depots/place.js";
import { unsupported } from "../../diagnostics/errors.js";
import { isSecretKey, rememberSecret } from "../../diagnostics/secrets.js";
import { resultOf } from "../../outputs/files/file-writer.js";
import { operationOf } from "../../outputs/operation.js";
import { findOption, type Options, textOption } from "../../plan/options.js";
import { type DataSource, type Pair, pairs, SAVE_MODES } from "./connect/protocol.js";
import { schemaText } from "./connect/results.js";
import type { RemoteReader, RemoteWriter } from "./formats.js";
import { arranged } from "./outputs/arrange.js";
import { LOCALLY } from "./queries.js";

type Setting = (...keys: string[]) => string | undefined;
type Naming = (place: SystemPlace, setting: Setting) => Record<string, string | undefined>;

const dotted = (...parts: (string | undefined)[]): string | undefined => parts.filter(Boolean).join(".") || undefined;

/** How a depot's settings and address are spelt for its connector. Its other settings go as they are. */
const NAMINGS: Readonly<Record<string, Naming>> = {
  bigquery: ({ collection, dataset }, setting) => ({
    table: dotted(setting("project", "projectId"), collection ?? setting("dataset"), dataset ?? setting("table")),
    dataset: collection ?? setting("dataset"),
    temporaryGcsBucket: setting("bigquery.temporaryBucket", "temporaryGcsBucket"),
  }),
  snowflake: ({ collection, dataset }, setting) => ({
    sfURL: setting("url"),
    sfUser: setting("user", "username"),
    sfPassword: setting("password"),
    sfDatabase: setting("database"),
    sfSchema: collection ?? setting("schema"),
    sfWarehouse: setting("sfWarehouse", "warehouse", "snowflakeWarehouse"),
    sfRole: setting("role"),
    dbtable: dataset ?? setting("table"),
  }),
  pulsar: ({ collection, dataset }, setting) => ({
    "service.url": setting("serviceUrl"),
    "admin.url": setting("adminUrl"),
    topic: `persistent://${setting("tenant") ?? "public"}/${collection ?? setting("namespace") ?? "default"}/${dataset ?? setting("topic")}`,
  }),
  mongodb: ({ collection, dataset }) => ({ database: collection, collection: dataset }),
  elasticsearch: ({ dataset }, setting) => searchIndex("es", dataset, setting),
  opensearch: ({ dataset }, setting) => searchIndex("opensearch", dataset, setting),
};

function searchIndex(prefix: string, index: string | undefined, setting: Setting): ReturnType<Naming> {
  return {
    [`${prefix}.nodes`]: setting("nodes"),
    [`${prefix}.resource`]: index ?? setting("index"),
    [`${prefix}.net.http.auth.user`]: setting("username"),
    [`${prefix}.net.http.auth.pass`]: setting("password"),
  };
}

const isJdbc = (format: string): boolean =>
  isDatabase(format) || ["db", "mssql", "sqlserver", "oracle"].includes(format);

const DRIVERS_OWN =
  /^(ssl\w*|\w+SSL|verifyServerCertificate|currentSchema|\w+Timeout(?<!queryTimeout)|\w+BatchedStatements)$/i;

/** For the databases that firn knows, names mean what they do on the embedded engine. */
function knownDatabase(place: Place, options: Options): ReturnType<Naming> {
  const { system, host, port, database = "", user, password } = serverOf(place, options);
  const subject = subjectOf(place, options);
  const quote = system === "mysql" ? "`" : '"';
  const quoted = (name: string | undefined): string | undefined =>
    name && quote + name.replaceAll(quote, quote + quote) + quote;
  const names = "table" in subject && (system === "mysql" ? subject.table : subject.table.folded);
  const dbtable = names
    ? dotted(quoted(names.schema), quoted(names.name))
    : "from" in subject
      ? subject.from
      : undefined;
  // Spark Connect turns the keys of options to lower case, which the drivers would not know.
  const properties = new URLSearchParams(
    settingsOf(place, options)
      .filter(({ key }) => DRIVERS_OWN.test(key))
      .map(({ key, value }): [string, string] => [key, value]),
  );
  const url = `jdbc:${system}://${host.includes(":") ? `[${host}]` : host}:${port}/${encodeURIComponent(database)}?${properties}`;
  return { url, dbtable, user, password };
}

function jdbcOptions(place: Place, options: Options): Pair[] {
  const written = [...(place.kind === "system" ? place.settings : []), ...options];
  const url = textOption(written, "url", "jdbcUrl");
  const system =
    /^(?:jdbc:)?(\w+):/.exec(url ?? "")?.[1] ??
    textOption(written, "subprotocol") ??
    (place.kind === "system" ? place.system : "");
  if (isDatabase(system.toLowerCase())) {
    const taken = /^(url|jdbcUrl|subprotocol|host|port|database|user(name)?|password|(db)?table|query|format|driver)$/i;
    return [
      ...settingsOf(place, options).filter(({ key }) => !taken.test(key)),
      ...pairs(knownDatabase(place, options)),
    ];
  }
  if (!url) throw unsupported(`on Spark, the database "${system}" without a url`, { hint: "give its JDBC URL as url" });
  const named = place.kind === "system" ? dotted(place.collection, place.dataset) : undefined;
  const own = {
    url,
    user: textOption(written, "user", "username"),
    dbtable: textOption(written, "dbtable", "table") ?? named,
  };
  return [...written, ...pairs(findOption(written, "query") ? { ...own, dbtable: undefined } : own)];
}

function sourceOf(format: string, place: Place, options: Options): DataSource & { readonly path?: string } {
  const given = [...(place.kind === "system" ? place.settings : []), ...options];
  for (const { key, value } of given) if (isSecretKey(key) || /\.pass$|^pem_/i.test(key)) rememberSecret(value);
  if (isJdbc(format)) return { format: "jdbc", options: jdbcOptions(place, options) };
  if (place.kind === "storage") return { format, options, path: place.location };
  const naming = NAMINGS[format] ?? (({ collection, dataset }) => ({ dbtable: dotted(collection, dataset) }));
  const named = pairs(naming(place, (...keys) => textOption(given, ...keys)));
  // Of two options with one key Spark takes the later, so the job's own have the last word.
  const settings = place.settings.filter(({ key }) => !findOption(named, key) && !/^format$/i.test(key));
  return { format, options: [...settings, ...named, ...options] };
}

export const connectorReader: RemoteReader = {
  check({ format, place, options, range, at }) {
    if (range)
      throw unsupported(`on Spark, reading only the new ${range.by} of the format "${format}"`, {
        at,
        hint: "use a cursor",
      });
    sourceOf(format, place, options);
  },

  open({ format, place, options, schema, metadataTable }, { views }) {
    if (metadataTable) throw unsupported(`the metadata table "${metadataTable.name}" of the format "${format}"`);
    const { path, ...source } = sourceOf(format, place, options);
    const typed =
      schema &&
      (isJdbc(format)
        ? { options: [...source.options, { key: "customSchema", value: schemaText(schema) }] }
        : { schema: schemaText(schema) });
    // Nothing pins what is there, so two scans may differ.
    return views.add({ read: { source: { ...source, ...typed, paths: path ? [path] : [] } } }, { varies: true });
  },
};

export const connectorWriter: RemoteWriter = {
  check(target, problems) {
    const { output, place, format } = target;
    const { merge, branch, partitionSpec } = output.table;
    const refused =
      operationOf(target) === "merge"
        ? "a merge"
        : Object.entries({ merge, branch, partitionSpec }).find(([, value]) => value)?.[0];
    if (refused)
      throw unsupported(`on Spark, ${refused} for the format "${format}"`, {
        hint: `use an Iceberg table, or ${LOCALLY}`,
      });
    sourceOf(format, place, output.options);
    if (!isJdbc(format) || output.mode !== "overwrite") return;
    problems.warn("not-atomic", `Spark empties ${place.label} before it writes, so a failure can leave it empty`, {
      at: output.at,
      hint: `for one transaction, ${LOCALLY}`,
    });
  },

  async stage(target, view, cluster) {
    const { output, place, format } = target;
    const { mode, partitionBy, table } = output;
    const { views } = cluster;
    const source = sourceOf(format, place, output.options);
    const rows = await views.steady(view);
    const [sorted, count] = [await arranged(target, rows, cluster), await views.count(rows)];
    // Each partition is a transaction, and without `truncate` an overwrite drops the table with its keys and grants.
    const defaults = isJdbc(format)
      ? { numPartitions: "1", truncate: "true" }
      : { partitionOverwriteMode: table.dynamicOverwrite ? "dynamic" : undefined };
    const options = [...pairs(defaults).filter(({ key }) => !findOption(source.options, key)), ...source.options];
    const write = { ...source, options, mode: SAVE_MODES[mode], partitionBy: partitionBy.map(({ name }) => name) };
    return {
      rows,
      async commit() {
        await views.publish(sorted, write, place.label);
        return resultOf(target, count, []);
      },
      discard: async () => undefined,
    };
  },
};
