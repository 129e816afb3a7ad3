import type { Workspace } from "../../database/workspace.js";

/** `finding` names the file and says what it holds. */
export function warnOfNanoseconds(finding: string, { problems }: Workspace): void {
  problems.warn("nanoseconds-cut", `${finding}; firn keeps microseconds`, {
    hint: "to keep every digit, read the column as text, or store it as a count of nanoseconds",
  });
}
