import type { Scalar } from "../../data/values.js";
import type { DataFile } from "./manifests.js";
import { fieldEver, type PartitionSpec, type SpecField, specOf, type TableMetadata } from "./metadata.js";
import type { FieldPath, PrimitiveType } from "./schema.js";
import { type Transform, transformNamed } from "./transforms.js";
import { valueText } from "./value-text.js";
import { bufferOf } from "./values.js";

export type Partition = readonly (Scalar | null)[];

/** One place in a partition tuple. */
export interface PartitionSlot {
  readonly field: SpecField;
  /** `unknown` when the transform or its source is; then `derived` is absent. */
  readonly type: PrimitiveType;
  readonly derived?: { readonly source: FieldPath; readonly sourceType: PrimitiveType; readonly transform: Transform };
}

export function slotsOf(metadata: TableMetadata, specId?: number): PartitionSlot[] {
  return specOf(metadata, specId).fields.map((field) => {
    const source = fieldEver(metadata, field["source-id"]);
    const transform = transformNamed(field.transform);
    const sourceType = source?.field.type;
    if (!source || !transform || typeof sourceType !== "string") {
      return { field, type: field.transform === "void" ? "int" : "unknown" };
    }
    return { field, type: transform.resultType(sourceType), derived: { source, sourceType, transform } };
  });
}

export function isUnpartitioned(spec: PartitionSpec): boolean {
  return spec.fields.every((field) => field.transform === "void");
}

/** Equal for two files exactly when they have one spec and one partition. */
export function partitionKey({ specId, partition }: Pick<DataFile, "specId" | "partition">): string {
  const parts = partition.map((value) => {
    if (value instanceof Uint8Array) return bufferOf(value).toString("hex");
    return value === null ? null : Object.is(value, -0) ? "-0" : String(value);
  });
  return JSON.stringify([specId, ...parts]);
}

/** File systems allow 255 bytes in a name. Nothing is ever parsed out of it, so it can be cut. */
const LONGEST_FOLDER_NAME = 200;

/** `day=2017-11-16/city=a+b`, form-encoded as Java does it. */
export function partitionPath(slots: readonly PartitionSlot[], partition: Partition): string {
  const folders = slots.map(({ field, type, derived }, index) => {
    const value = partition[index] ?? null;
    const text = value === null ? "null" : (derived?.transform.text?.(value) ?? valueText(type, value));
    return new URLSearchParams([[field.name, text]]).toString().slice(0, LONGEST_FOLDER_NAME);
  });
  return folders.join("/");
}
