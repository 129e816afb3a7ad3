import { checkDepots } from "../api/depots.js";
import { textTable } from "../data/text-table.js";
import { formatProblem } from "../diagnostics/problems.js";
import { type CommonFlags, commonOptions, EXIT_CODES } from "./flags.js";
import { print, tell } from "./terminal.js";

export async function depotsCommand(flags: CommonFlags & { json?: boolean }): Promise<number> {
  const depots = await checkDepots(commonOptions(flags));
  if (flags.json) {
    await print(depots.map((depot) => `${JSON.stringify(depot)}\n`).join(""));
  } else {
    const rows = depots.map(({ name, type = "", location = "", status }) => [name, type, location, status]);
    await print(
      `${rows.length > 0 ? textTable(["depot", "type", "location", "status"], rows) : "there are no depots"}\n`,
    );
    for (const { error } of depots) if (error) tell(formatProblem(error));
  }
  return depots.some(({ status }) => status === "failed") ? EXIT_CODES.run : 0;
}
