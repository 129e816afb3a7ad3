import { text } from "node:stream/consumers";
import { SqlShell, statementsIn } from "../api/sql.js";
import { type FirnError, invalid, toFirnError } from "../diagnostics/errors.js";
import { positionAt } from "../diagnostics/source-text.js";
import { type CommonFlags, commonOptions, EXIT_CODES, type Pairs } from "./flags.js";
import { type RowFormat, rowFormats } from "./row-formats.js";
import { print, showProgress, tellError } from "./terminal.js";

export interface SqlFlags extends CommonFlags {
  readonly input?: Pairs;
  readonly keepGoing?: boolean;
  readonly format: RowFormat;
}

export async function sqlCommand(query: string, flags: SqlFlags): Promise<number> {
  let exitCode = 0;
  const report = async (error: FirnError): Promise<void> => {
    exitCode ||= EXIT_CODES[error.fault];
    const { code, message, hint, at } = error;
    tellError(error, flags.debug);
    if (flags.format !== "json") return;
    await print(`${JSON.stringify({ error: { code, message, hint, line: at?.line, column: at?.column } })}\n`);
  };

  const statements = query === "-" ? statementsIn(await text(process.stdin), "<stdin>") : statementsIn(query);
  if (statements.length === 0) throw invalid("syntax", "there is no statement to run");
  const options = { ...commonOptions(flags), inputs: flags.input };
  const shell = await SqlShell.open(options, (fraction) => showProgress("query", fraction)).catch((error: unknown) =>
    report(toFirnError(error)),
  );
  if (!shell) return exitCode;
  try {
    for (const statement of statements) {
      try {
        for await (const piece of rowFormats[flags.format](await shell.execute(statement))) await print(piece);
      } catch (error) {
        await report(toFirnError(error, positionAt(statement, 0)));
        if (!flags.keepGoing || options.signal?.aborted) break;
      }
    }
  } finally {
    await shell.close();
  }
  return exitCode;
}
