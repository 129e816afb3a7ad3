// Kept for the whole process, so that no path to a log or an error can be built without it.
const secrets = new Set<string>();

/** Masking shorter values would garble ordinary words, and show where the secret's letters occur. */
const SHORTEST_MASKED = 4;
const MASK = "***";
// The shell's own PWD and OLDPWD are folders.
const SECRET_KEY =
  /password|passwd|[._-]pwd$|passphrase|secret|token|credential|jaas|(access|api|private|sas|account)[._-]?key/i;

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

/** From now on, `value` is masked in every log line, error and result. */
export function rememberSecret(value: string): void {
  if (value.length < SHORTEST_MASKED) return;
  for (const spelling of [value, encodeURIComponent(value), JSON.stringify(value).slice(1, -1)]) secrets.add(spelling);
}

export function redact(text: string): string {
  let masked = text
    .replace(/(\b(?!dataos:)[a-z][a-z0-9+.-]{0,30}:\/\/[^\s:/@]*:)[^\s/]+@/gi, `$1${MASK}@`)
    .replace(/([?&;](?:password|pwd|secret|token|sig)=)[^\s&;"']+/gi, `$1${MASK}`);
  for (const secret of [...secrets].sort((a, b) => b.length - a.length)) masked = masked.replaceAll(secret, MASK);
  return masked;
}

/** Whether `redact` can have made `masked` of `text`, in a process that knew other secrets than this one does. */
export function mayBeMaskOf(masked: string, text: string): boolean {
  const parts = masked.split(MASK).map((part) => part.replace(/[^\w\s]/g, "\\$&"));
  return masked === text || (parts.length > 1 && new RegExp(`^${parts.join(".+")}$`, "s").test(text));
}

/** A copy of JSON data in which every text is masked. */
export function redactAll<T>(data: T): T {
  return JSON.parse(JSON.stringify(data, (_, value: unknown) => (typeof value === "string" ? redact(value) : value)));
}
