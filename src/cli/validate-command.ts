import { validate } from "../api/validate.js";
import { plural } from "../diagnostics/log.js";
import { formatProblem } from "../diagnostics/problems.js";
import { type CommonFlags, commonOptions, EXIT_CODES } from "./flags.js";
import { print } from "./terminal.js";

export async function validateCommand(
  files: readonly string[],
  flags: CommonFlags & { json?: boolean },
): Promise<number> {
  const options = commonOptions(flags);
  let exitCode = 0;
  for (const file of files) {
    const result = await validate(file, options);
    const { ok, problems } = result;
    if (!ok) exitCode = EXIT_CODES.job;
    const counts = (["error", "warning"] as const).flatMap((severity) => {
      const count = problems.filter((problem) => problem.severity === severity).length;
      return count > 0 ? plural(count, severity) : [];
    });
    const lines = [...problems.map(formatProblem), `${result.file}: ${[...(ok ? ["ok"] : []), ...counts].join(", ")}`];
    await print(`${flags.json ? JSON.stringify(result) : lines.join("\n")}\n`);
    if (options.signal?.aborted) return EXIT_CODES.run;
  }
  return exitCode;
}
