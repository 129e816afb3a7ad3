import { type JsonSchema, jsonSchemaOf } from "../schema/json-schema.js";
import { resource } from "./schema/resource.js";

/** The JSON Schema (draft 7) of a Flare manifest, for editors. */
export function manifestJsonSchema(): JsonSchema {
  return jsonSchemaOf(resource, "Flare manifest for firn");
}
