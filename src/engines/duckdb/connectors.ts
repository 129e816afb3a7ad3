import { type Maintainer, maintainers } from "../../actions/registry.js";
import type { Place } from "../../depots/place.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Dataset, Reader } from "../../inputs/reader.js";
import { readers } from "../../inputs/registry.js";
import { writers } from "../../outputs/registry.js";
import type { Target, Writer } from "../../outputs/writer.js";
import type { Maintenance } from "../../plan/action.js";
import { assertReachable } from "../../storage/router.js";

function find<T>(
  registry: ReadonlyMap<string, () => Promise<T>>,
  verb: string,
  { format, place }: { format: string; place: Place },
  at?: Position,
): Promise<T> {
  if (place.kind === "storage") assertReachable(place.location);
  const load = registry.get(format);
  if (!load) throw unsupported(`${verb} the format "${format}"`, { at, hint: didYouMean(format, registry.keys()) });
  return load();
}

export async function readerFor(dataset: Dataset): Promise<Reader> {
  const reader = await find(readers, "reading", dataset, dataset.at);
  if (dataset.range && dataset.range.by !== reader.ranges) {
    throw unsupported(`reading only the new ${dataset.range.by} of the format "${dataset.format}"`, {
      at: dataset.at,
      hint: reader.ranges ? `use "by: ${reader.ranges}", or a cursor` : "use a cursor",
    });
  }
  return reader;
}

export async function writerFor(target: Target): Promise<Writer> {
  return find(writers, "writing", target, target.output.at);
}

export async function maintainerFor(operation: Maintenance): Promise<Maintainer> {
  const load = maintainers[operation.kind];
  if (!load) throw unsupported(`the action ${operation.kind}`);
  return load();
}
