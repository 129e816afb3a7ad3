import { z } from "zod";
import { ignored, list, lowerWord, named, optional, options, required, section, word } from "../../schema/fields.js";

export const secret = section(
  "Secret",
  z.object({
    acl: optional(lowerWord, "`r` or `rw`. Where a depot has both, `rw` is used."),
    data: optional(options, "`username` and `password`, or the keys of an object store."),
    type: ignored,
    files: ignored,
  }),
);

const secretReference = section(
  "Secret reference",
  z.object({
    name: required(named, "An `instance-secret` resource."),
    keys: ignored,
    allKeys: ignored,
    workspace: ignored,
  }),
);

export const depot = section(
  "Depot",
  z.object({
    type: required(lowerWord, "`folder`, `s3`, `postgresql`, `kafka`, … The settings sit under a key of that name."),
    spec: optional(options, "The older place of the settings."),
    connectionSecret: list(secret, "Credentials, in place."),
    secrets: list(z.union([secretReference, named]), "Credentials, by name."),
    depotName: optional(word, "In a lakehouse, the name of its depot; by default the resource's."),
    external: ignored,
    compute: ignored,
    source: ignored,
    description: ignored,
    hiveSync: ignored,
  }),
  { passThrough: true },
);

export const lakehouse = section(
  "Lakehouse",
  z.object({
    iceberg: required(
      section(
        "Lakehouse Iceberg",
        z.object({ storage: required(depot, "Where the tables are."), metastore: ignored, queryEngine: ignored }),
      ),
      "Its settings.",
    ),
    type: ignored,
    compute: ignored,
    runAsUser: ignored,
    runAsApiKey: ignored,
  }),
);

export type DepotBlock = z.output<typeof depot>;
export type SecretBlock = z.output<typeof secret>;
