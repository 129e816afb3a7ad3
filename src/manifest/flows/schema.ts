import { z } from "zod";
import { detectorSettings } from "../../steps/detectors/settings.js";
import { streaming } from "../flare/schema/job.js";
import { flag, named, node, optional, required } from "../schema/fields.js";

const config = optional(node, "Settings of its own, over those of the folder and the command line.");
const byName = (what: string): typeof node => required(node, `Each of the ${what} under a name.`);

export const flow = z.object({
  sources: byName("sources"),
  sinks: byName("sinks"),
  detectors: byName("detectors"),
  streaming: optional(streaming, "How live sources are read, as in a job."),
});

export const source = z.object({
  type: required(z.enum(["influx", "nab", "latencyts", "esmond", "input"]), "What it reads."),
  subtype: optional(named, "Which kind of it."),
  config,
});

export const sink = z.object({ type: required(z.enum(["print", "influx", "output"]), "Where events go."), config });

const instance = z.object({
  source: required(
    z
      .array(
        z.object({
          name: required(named, "One of the sources."),
          datatype: optional(named, "The kind of measurement."),
          filterLossy: flag("Leaves lossy measurements out."),
        }),
      )
      .min(1),
    "Give a list with one source.",
  ),
  sink: required(z.array(z.object({ name: required(named, "One of the sinks.") })), "Give a list of sinks."),
  config,
});

export const detector = z.object({
  type: required(z.enum(Object.keys(detectorSettings) as (keyof typeof detectorSettings)[]), "Its algorithm."),
  instances: required(z.array(instance), "Each has a source, sinks and settings."),
});

export type SourceDefinition = z.output<typeof source>;
export type SinkDefinition = z.output<typeof sink>;
export type InstanceDefinition = z.output<typeof instance>;
