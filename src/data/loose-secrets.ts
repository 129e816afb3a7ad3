import { isSecretKey, rememberSecret } from "../diagnostics/secrets.js";
import { isRecord, isScalar } from "./loose-values.js";

/** Such keys say which credential or class is meant, and hold none. */
const NAMING_KEY = /(name|class(es)?|provider|parsers)$/i;

export function holdsSecret(key: string): boolean {
  return isSecretKey(key) && !NAMING_KEY.test(key);
}

/** Masks from now on each value in nested data that lies under a secret key, or with `all` any that is no name. */
export function rememberSecretsIn(data: unknown, all = false, seen = new Set<unknown>()): void {
  if (all && isScalar(data) && typeof data !== "boolean") rememberSecret(String(data));
  if (!(Array.isArray(data) || isRecord(data)) || seen.has(data)) return;
  seen.add(data);
  for (const [key, value] of Object.entries(data))
    rememberSecretsIn(value, all ? !NAMING_KEY.test(key) : holdsSecret(key), seen);
}
