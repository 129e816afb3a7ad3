import { test } from "../api/test.js";
import { printable } from "../data/text-table.js";
import { plural } from "../diagnostics/log.js";
import { faultsText } from "../report/test-text.js";
import { indented } from "../report/words.js";
import type { TestResult, TestStatus } from "../testing/result.js";
import { type CommonFlags, commonOptions, EXIT_CODES } from "./flags.js";
import { print } from "./terminal.js";

export interface TestFlags extends CommonFlags {
  readonly name?: string;
  readonly json?: boolean;
  readonly junit?: string;
}

const STATUSES: Record<TestStatus, { word: string; exitCode: number }> = {
  passed: { word: "ok", exitCode: 0 },
  failed: { word: "FAILED", exitCode: EXIT_CODES.data },
  invalid: { word: "INVALID", exitCode: EXIT_CODES.job },
};

function testText(result: TestResult): string {
  const { status, at, name } = result;
  const title = `${STATUSES[status].word.padEnd(8)}${printable(name === at.file ? name : `${at.file}: ${name}`)}\n`;
  return status === "passed" ? title : `${title}${indented(faultsText(result))}\n\n`;
}

export async function testCommand(paths: string[], flags: TestFlags): Promise<number> {
  const { name, json, junit } = flags;
  const onTest = json ? undefined : (result: TestResult): Promise<void> => print(testText(result));
  const result = await test(paths, { ...commonOptions(flags), name, junit, onTest });
  const tally = Object.keys(STATUSES).flatMap((status) => {
    const count = result.tests.filter((one) => one.status === status).length;
    return count > 0 ? `${count} ${status}` : [];
  });
  await print(`${json ? JSON.stringify(result) : `${plural(result.tests.length, "test")}: ${tally.join(", ")}`}\n`);
  return STATUSES[result.status].exitCode;
}
