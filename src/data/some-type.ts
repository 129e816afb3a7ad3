import type { DataType } from "./types.js";

/** The types directly inside a nested type. */
export function innerTypes(type: DataType): DataType[] {
  if (type.kind === "struct") return type.fields.map((field) => field.type);
  return type.kind === "array" ? [type.element] : type.kind === "map" ? [type.key, type.value] : [];
}

/** Whether `type`, or one at any depth inside it, passes `test`. */
export function someType(type: DataType, test: (type: DataType) => boolean): boolean {
  return test(type) || innerTypes(type).some((inner) => someType(inner, test));
}
