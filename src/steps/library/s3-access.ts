import type { z } from "zod";
import type { Place } from "../../depots/place.js";
import { unsupported } from "../../diagnostics/errors.js";
import { keysOf } from "../../storage/s3/settings.js";
import { text } from "./step.js";

export const awsAccess = { accessKeyId: text.optional(), secretAccessKey: text.optional(), role: text.optional() };

export type Access = z.output<z.ZodObject<typeof awsAccess>> & { readonly region?: string };

/** The place, reached with the keys and region that a step was given. */
export function inS3(place: Place, { accessKeyId, secretAccessKey, role, region }: Access): Place {
  if (role) throw unsupported("assuming an AWS role", { hint: "name the role in a profile, and set AWS_PROFILE" });
  const keys = keysOf("the application", accessKeyId, secretAccessKey);
  if (place.kind !== "storage" || !(keys || region)) return place;
  return { ...place, s3: { ...place.s3, ...(keys && { keys }), ...(region && { region }) } };
}
