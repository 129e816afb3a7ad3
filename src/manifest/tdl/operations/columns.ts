import { invalid, unsupported } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { sql, text } from "../../../dialect/spark-text.js";
import { DIGESTS } from "../../../steps/functions/codes.js";
import { md2 } from "../../../steps/md2.js";
import { anyNumber, defineOperation, one } from "../operation.js";
import { columnIn, integer, string, withDefault } from "../parameters.js";
import { fixed, passed, ragged } from "../records.js";

const JAVA_DIGESTS: Readonly<Record<string, (bytes: SourceText) => SourceText>> = {
  MD2: md2,
  ...DIGESTS,
  SHA: DIGESTS["SHA-1"],
  "SHA-224": (bytes) => sql`sha2(${bytes}, 224)`,
};

const ANY_KIND = anyNumber(["csv", "pair", "point", "polygon"]);

export const columnOperations = [
  defineOperation({
    verb: "nop",
    summary: "Gives each input a new name: the first output is the first input, and so on.",
    inputs: ANY_KIND,
    outputs: ANY_KIND,
    parameters: {},
    compile(_, call) {
      const { sources, use } = call;
      if (sources.some(({ stream }) => stream.isFamily))
        throw unsupported("renaming streams whose number depends on the data", { hint: "name each of them" });
      if (sources.length !== use.outputs.length && !sources.some(({ stream }) => stream.isUnknown))
        throw call.fault(`needs an output for each input, but has ${use.outputs.length} for ${sources.length}`);
      return sources.map((source) => passed(source, source.unsplit));
    },
  }),
  defineOperation({
    verb: "arrangeColumns",
    summary: "Chooses, repeats and orders fields.",
    inputs: one(),
    outputs: one(),
    parameters: {},
    generates: [],
    compile: (_, call) => call.project({ rest: call.inputs.rows.from }),
  }),
  defineOperation({
    verb: "customColumn",
    summary: "Inserts a constant field. The output keeps the input's delimiter.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "custom.column.value": string("The text."),
      "custom.column.index": withDefault(-1, integer("Its place, counted from 0, or back from -1, which appends.")),
    },
    compile({ "custom.column.value": value, "custom.column.index": index }, call) {
      const { rows } = call.inputs;
      const { fields, from, delimiter, names, stream } = rows;
      const least = index < 0 ? -index - 1 : index;
      const inserted = <T>(items: readonly T[], item: T): T[] => {
        const place = index < 0 ? items.length - least : index;
        return [...items.slice(0, place), item, ...items.slice(place)];
      };
      if (typeof stream.layout === "number") {
        if (stream.layout < least)
          throw call.fault(`has no place ${index} among ${stream.layout} fields`, "custom.column.index");
        return fixed(inserted(rows.columns, text(value)), from, delimiter, inserted(names, undefined));
      }
      const place = index < 0 ? sql`size(${fields}) - ${least}` : sql`${index}`;
      const all = sql`if(size(${fields}) >= ${least},
        concat(slice(${fields}, 1, ${place}), array(${text(value)}), slice(${fields}, ${place} + 1, size(${fields}))),
        ${rows.fail(`a record that has no place ${index}`, rows.line)})`;
      return ragged(all, from, delimiter, index >= 0 ? inserted(names, undefined) : index === -1 ? names : []);
    },
  }),
  defineOperation({
    verb: "digest",
    summary: `Adds digests of fields, in upper-case hex: \`_SUN_MD5_trips.rider\`. ALG is one of ${Object.keys(JAVA_DIGESTS).sort().join(", ")}, of which MD2 is slow. The output keeps the input's delimiter.`,
    inputs: one(),
    outputs: one(),
    parameters: {},
    generates: ["_SUN_ALG_stream.column"],
    compile(_, call) {
      const { rows } = call.inputs;
      const generate = (name: string): SourceText | undefined => {
        const [, algorithm = "", reference] = /^_SUN_([^_]+)_(.+)$/s.exec(name) ?? [];
        if (reference === undefined || !call.list) return undefined;
        const digest = Object.hasOwn(JAVA_DIGESTS, algorithm) ? JAVA_DIGESTS[algorithm] : undefined;
        if (digest) return sql`upper(${digest(sql`CAST(${columnIn(reference, rows, call.list).text} AS binary)`)})`;
        throw invalid("bad-value", `there is no digest "${algorithm}"`, {
          hint: `use one of: ${Object.keys(JAVA_DIGESTS).join(", ")}`,
        });
      };
      return call.project({ rest: rows.from, generate, delimiter: rows.delimiter });
    },
  }),
];
