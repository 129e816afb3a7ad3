import { z } from "zod";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { sql, text, typeSql } from "../../dialect/spark-text.js";
import { asColumn, columnArg, sqlArg } from "../args.js";
import { asText, columnOf, findColumn, mapColumn, withColumns } from "../columns.js";
import { defineFunction } from "../function.js";
import { htmlText } from "../html.js";

const EMAIL = "\\A\\s*(\\S.*)@([^@\\s]+)\\s*\\z";
/** Groups: protocol, authority, host, port, file name, path, query with its `?`. */
const URL_PARTS =
  "\\A\\s*([A-Za-z][A-Za-z0-9+.-]*)://((?:[^/?#]*@)?(\\[[^\\]/]*\\]|[^:/?#@\\s]*)(?::(\\d{0,9}))?)((/[^?#]*?)?(\\?[^#]*?)?)(?:#.*)?\\s*\\z";

/** Null where the pattern does not match. */
function group(value: SourceText, pattern: string, index: number): SourceText {
  return sql`CASE WHEN ${value} RLIKE ${text(pattern)} THEN regexp_extract(${value}, ${text(pattern)}, ${index}) END`;
}

export const parsingFunctions = [
  defineFunction({
    name: "split_email",
    summary:
      "Adds `<column>_account` and `<column>_domain`, split at the last `@`. Both are null for text that is no address.",
    args: z.object({ column: columnArg() }),
    example: {
      args: { column: "mail" },
      input: "SELECT * FROM VALUES ('vet@example.org'), ('none') AS t(mail)",
      output: [
        ["mail", "mail_account", "mail_domain"],
        ["vet@example.org", "vet", "example.org"],
        ["none", null, null],
      ],
    },
    toSql: (args, input) => {
      const column = columnOf(input, args.column);
      const parts = ["account", "domain"].map((part, index) => ({
        name: `${column.name}_${part}`,
        sql: group(asText(column), EMAIL, index + 1),
      }));
      return withColumns(input, parts);
    },
  }),
  defineFunction({
    name: "split_url",
    summary:
      "Adds the seven parts of a URL as columns. They are null for text that is no URL, and for an absent column.",
    args: z.object({ column: columnArg() }),
    example: {
      args: { column: "u" },
      input: "SELECT 'https://example.org:8443/pets?id=7#top' AS u",
      output: [
        ["u", "u_protocol", "u_authority", "u_host", "u_port", "u_path", "u_filename", "u_query"],
        [
          "https://example.org:8443/pets?id=7#top",
          "https",
          "example.org:8443",
          "example.org",
          "8443",
          "/pets",
          "/pets?id=7",
          "id=7",
        ],
      ],
    },
    toSql: (args, input) => {
      const column = findColumn(input, args.column);
      const part = (index: number): SourceText =>
        group(column ? asText(column) : sql`CAST(NULL AS string)`, URL_PARTS, index);
      const parts = {
        protocol: sql`lower(${part(1)})`,
        authority: part(2),
        host: part(3),
        port: sql`try_cast(${part(4)} AS int)`,
        path: part(6),
        filename: part(5),
        query: sql`substr(nullif(${part(7)}, ''), 2)`,
      };
      const prefix = column?.name ?? args.column;
      return withColumns(
        input,
        Object.entries(parts).map(([name, value]) => ({ name: `${prefix}_${name}`, sql: value })),
      );
    },
  }),
  defineFunction({
    name: "parse_html",
    summary: "Strips markup, scripts and styles, decodes numeric and HTML 4 entities, and collapses white space.",
    args: z.object({ column: columnArg(), asColumn }),
    example: {
      args: { column: "page" },
      input: "SELECT '<p>Cats &amp; <b>d</b>ogs</p><p>5&#8364;</p>' AS page",
      output: [["page"], ["Cats & dogs 5€"]],
    },
    toSql: async (args, input) => {
      const value = await htmlText(asText(columnOf(input, args.column)));
      return mapColumn(input, args, () => value);
    },
  }),
  defineFunction({
    name: "parse_as_json",
    summary: "Reads JSON text into a struct. Malformed text gives null.",
    args: z
      .object({
        column: columnArg(),
        asColumn,
        sparkSchema: sqlArg("The struct, as Spark JSON or DDL.").optional(),
        avroSchema: sqlArg("Or as an Avro schema.").optional(),
      })
      .refine(
        ({ sparkSchema, avroSchema }) => !sparkSchema !== !avroSchema,
        'give either "sparkSchema" or "avroSchema"',
      ),
    example: {
      args: { column: "json", asColumn: "pet", sparkSchema: "name string, legs int" },
      input: `SELECT * FROM VALUES ('{"legs": 4, "name": "Rex"}'), ('{oops') AS t(json)`,
      output: [
        ["json", "pet"],
        ['{"legs": 4, "name": "Rex"}', "{Rex, 4}"],
        ["{oops", null],
      ],
    },
    toSql: async (args, input) => {
      const { parseSchemaText } = await import("../../inputs/schema/index.js");
      const fields = await parseSchemaText(args.sparkSchema ?? args.avroSchema ?? generatedText(""));
      const schema = text(typeSql({ kind: "struct", fields }).text);
      return mapColumn(input, args, (column) => {
        const json = asText(column);
        return sql`CASE WHEN json_object_keys(${json}) IS NOT NULL THEN from_json(${json}, ${schema}) END`;
      });
    },
  }),
];
