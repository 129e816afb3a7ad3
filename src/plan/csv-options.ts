import { invalid } from "../diagnostics/errors.js";
import { findOption, type Options } from "./options.js";

/** An option of one character; empty when it is turned off. */
export function quoteOption(options: Options, key: string): string | undefined {
  const option = findOption(options, key);
  if (option && option.value.length > 1 && option.value !== "\\u0000") {
    throw invalid("bad-option", `${option.key} must be one character, not "${option.value}"`, { at: option.at });
  }
  return option?.value.replace(/^(\0|\\u0000)$/, "");
}

export function delimiterOption(options: Options): string | undefined {
  const option = findOption(options, "sep", "delimiter");
  const delimiter = option?.value.replace(/\\(t|\\|u[0-9a-f]{4})/gi, (sequence) =>
    JSON.parse(`"${sequence.toLowerCase()}"`),
  );
  if (delimiter === undefined || /^[^\r\n]+$/.test(delimiter)) return delimiter;
  throw invalid("bad-option", `${option?.key} must not be empty or hold a line break`, { at: option?.at });
}
