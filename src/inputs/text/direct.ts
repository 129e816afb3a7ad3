import { hasCode } from "../../diagnostics/errors.js";

/** Lets DuckDB's strict reader `attempt` files together, and halves the set until those that it rejects are found. */
export async function splitByAcceptance<F, T>(
  files: readonly F[],
  attempt: (files: readonly F[]) => Promise<T | undefined>,
): Promise<{ accepted: T[]; rejected: F[] }> {
  const result = await attempt(files).catch((error) => {
    if (hasCode(error, "query-failed")) return undefined;
    throw error;
  });
  if (result !== undefined) return { accepted: [result], rejected: [] };
  if (files.length === 1) return { accepted: [], rejected: [...files] };
  const first = await splitByAcceptance(files.slice(0, files.length >> 1), attempt);
  const second = await splitByAcceptance(files.slice(files.length >> 1), attempt);
  return { accepted: [...first.accepted, ...second.accepted], rejected: [...first.rejected, ...second.rejected] };
}
