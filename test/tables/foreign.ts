import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import avsc from "avsc";
import { printJson } from "../../src/tables/spec/json.js";
import { testLake } from "./lake.js";

// Builds tables as other writers leave them, from the specification, with avsc's own encoder and none of firn's.

export const field = (id, name, type, more = {}) => ({ id, name, type, required: false, ...more });
export const struct = (...fields) => ({ type: "struct", fields });
export const listOf = (id, element) => ({ type: "list", "element-id": id, element, "element-required": false });
export const mapOf = (id, key, value) => ({
  type: "map",
  "key-id": id,
  key,
  "value-id": id + 1,
  value,
  "value-required": false,
});

const plain = (id, name, type) => ({ name, type, "field-id": id });
const optional = (id, name, type) => ({ name, type: ["null", type], default: null, "field-id": id });
const record = (name, ...fields) => ({ type: "record", name, fields: fields.flat() });
const pairs = (id, type) => ({
  type: "array",
  items: record(`k${id}`, plain(id, "key", "int"), plain(id + 1, "value", type)),
});

function entrySchema(version, partition) {
  const later = (...fields) => (version === 1 ? [] : fields);
  const file = record(
    "r2",
    later(plain(134, "content", "int")),
    plain(100, "file_path", "string"),
    plain(101, "file_format", "string"),
    plain(102, "partition", record("r102", partition)),
    plain(103, "record_count", "long"),
    plain(104, "file_size_in_bytes", "long"),
    optional(108, "column_sizes", pairs(117, "long")),
    optional(125, "lower_bounds", pairs(126, "bytes")),
    optional(128, "upper_bounds", pairs(129, "bytes")),
    later(
      optional(135, "equality_ids", { type: "array", items: "int" }),
      optional(143, "referenced_data_file", "string"),
      optional(144, "content_offset", "long"),
      optional(145, "content_size_in_bytes", "long"),
    ),
  );
  return record(
    "manifest_entry",
    plain(0, "status", "int"),
    optional(1, "snapshot_id", "long"),
    later(optional(3, "sequence_number", "long")),
    plain(2, "data_file", file),
  );
}

const listSchema = (version) =>
  record(
    "manifest_file",
    plain(500, "manifest_path", "string"),
    plain(501, "manifest_length", "long"),
    plain(502, "partition_spec_id", "int"),
    version === 1
      ? []
      : [
          plain(517, "content", "int"),
          plain(515, "sequence_number", "long"),
          plain(516, "min_sequence_number", "long"),
        ],
    optional(503, "added_snapshot_id", "long"),
    optional(504, "added_data_files_count", "int"),
  );

async function writeAvro(path, schema, records, { codec = "null", compress } = {}) {
  const codecs = { [codec]: (block, done) => done(null, Buffer.from(compress?.(block) ?? block)) };
  const encoder = new avsc.streams.BlockEncoder(schema, { codec, codecs, writeHeader: true });
  for (const one of records) encoder.write(one);
  encoder.end();
  writeFileSync(path, Buffer.concat(await encoder.toArray()));
}

/** `schemas` are lists of fields, and `specs` lists of `[source id, name, transform, Avro type]`. The last are current. */
export async function foreignTable({
  schemas,
  specs = [[]],
  version = 2,
  properties = {},
  avro,
  spell = (path) => path,
  conf,
}) {
  const lake = await testLake({ conf });
  const folder = lake.place("t").location;
  mkdirSync(join(folder, "metadata"), { recursive: true });
  const partitionId = (specId, index) => 1000 + specId * 10 + index;
  const manifests = [];
  const snapshots = [];
  let names = 0;

  /** Writes a Parquet file with the field ids `ids`, and describes it for `commit`. */
  async function parquet(query, ids, { name = `${++names}.parquet`, ...more } = {}) {
    const path = join(folder, "data", name);
    mkdirSync(dirname(path), { recursive: true });
    const [[rows]] = await lake.session.database.rows(
      `COPY (${query}) TO '${path}' (FORMAT parquet${ids ? `, FIELD_IDS ${ids}` : ""})`,
    );
    const sizes = [...(ids ?? "").matchAll(/: (\d+)/g)].map(([, id]) => ({ key: Number(id), value: 1 }));
    const described = { file_format: "parquet", record_count: Number(rows), file_size_in_bytes: statSync(path).size };
    return { file_path: spell(path), content: 0, column_sizes: sizes, ...described, ...more };
  }

  /** Writes an Avro file with these Avro fields, and describes it for `commit`. */
  async function avroData(fields, records, more = {}) {
    const path = join(folder, "data", `${++names}.avro`);
    mkdirSync(dirname(path), { recursive: true });
    await writeAvro(path, record("row", fields), records);
    const described = { file_format: "AVRO", record_count: records.length, file_size_in_bytes: statSync(path).size };
    return { file_path: spell(path), content: 0, ...described, ...more };
  }

  /** Adds a snapshot, whose id and sequence number count from 1, with a manifest for each file. */
  async function commit(files, { manifestVersion = version, inline = false, metadata = {} } = {}) {
    const id = snapshots.length + 1;
    for (const { spec = specs.length - 1, partition = [], status = 1, sequence_number, ...file } of files) {
      const path = join(folder, "metadata", `${++names}.avro`);
      const tuple = specs[spec].map(([, , , type], index) => optional(partitionId(spec, index), `p${index}`, type));
      const data_file = {
        ...file,
        partition: Object.fromEntries(partition.map((value, index) => [`p${index}`, value])),
      };
      await writeAvro(path, entrySchema(manifestVersion, tuple), [{ status, sequence_number, data_file }], avro);
      const sequence = manifestVersion === 1 ? 0 : id;
      manifests.unshift({
        manifest_path: spell(path),
        manifest_length: statSync(path).size,
        partition_spec_id: spec,
        content: Math.min(file.content, 1),
        sequence_number: sequence,
        min_sequence_number: sequence_number ?? sequence,
        added_snapshot_id: id,
      });
    }
    const list = join(folder, "metadata", `snap-${id}.avro`);
    await writeAvro(list, listSchema(version), manifests, avro);
    snapshots.push({
      "snapshot-id": id,
      "parent-snapshot-id": id > 1 ? id - 1 : undefined,
      "sequence-number": version === 1 ? undefined : id,
      "timestamp-ms": id * 1000,
      ...(inline
        ? { manifests: manifests.map((manifest) => manifest.manifest_path) }
        : { "manifest-list": spell(list) }),
    });
    const json = {
      "format-version": version,
      "table-uuid": "9c12d441-03fe-4693-9a96-a0705ddf69c1",
      location: spell(folder),
      "last-sequence-number": version === 1 ? undefined : id,
      "last-updated-ms": id * 1000,
      "last-column-id": 50,
      schemas: schemas.map((fields, index) => ({ ...struct(...fields), "schema-id": index })),
      "current-schema-id": schemas.length - 1,
      "partition-specs": specs.map((fields, specId) => ({
        "spec-id": specId,
        fields: fields.map(([source, name, transform], index) => ({
          "source-id": source,
          name,
          transform,
          "field-id": partitionId(specId, index),
        })),
      })),
      "default-spec-id": specs.length - 1,
      properties,
      "current-snapshot-id": id,
      snapshots,
      ...metadata,
    };
    writeFileSync(join(folder, "metadata", `v${id}.metadata.json`), printJson(json));
  }

  const positionDeletes = (file, positions, more = {}) =>
    parquet(
      `SELECT '${file.file_path}' AS file_path, unnest([${positions}])::BIGINT AS pos`,
      "{file_path: 2147483546, pos: 2147483545}",
      { content: 1, partition: file.partition, spec: file.spec, ...more },
    );
  return { ...lake, location: folder, parquet, avro: avroData, commit, positionDeletes };
}
