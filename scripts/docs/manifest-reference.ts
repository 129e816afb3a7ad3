import type { z } from "zod";
import { resource } from "../../src/manifest/flare/schema/resource.js";
import { partsOf, type Shape, shapeOf } from "../../src/manifest/schema/shape.js";
import { GENERATED, keysOf } from "./tables.js";

function sectionsIn(schema: z.ZodType, found = new Map<string, Shape>()): Map<string, Shape> {
  const shape = shapeOf(schema);
  if (shape.traits.title) found.set(shape.traits.title, shape);
  for (const [, part] of partsOf(shape)) sectionsIn(part, found);
  return found;
}

export function manifestReference(): string {
  const sections = [...sectionsIn(resource)].flatMap(([title, { form, traits }]) => [
    `## ${title}`,
    ...(form.kind === "mapping"
      ? keysOf(form.keys)
      : ["`name` and the keys of one of the [step functions](functions.md)."]),
    ...(traits.passThrough ? ["Other keys are passed on as settings."] : []),
    ...(form.kind === "mapping" && form.strict ? ["Any other key is an error."] : []),
  ]);
  const lead =
    "Every key of a Flare manifest, starting from the top of a file. [Manifests](manifest.md) explains how files are read.";
  return `${["# Manifest reference", GENERATED, lead, ...sections].join("\n\n")}\n`;
}
