import type { Problems } from "../../diagnostics/problems.js";
import { isSecretKey, rememberSecret } from "../../diagnostics/secrets.js";
import type { Option } from "../../plan/options.js";
import { reportUnset } from "../variables.js";
import { type Node, type Pair, pairsOf, textOf, toData, unsetWithin } from "./node.js";

/** Settings as flat text: nested keys are joined by dots, and a list of scalars by commas. */
export function optionsOf(pairs: readonly Pair[], problems: Problems): Option[] {
  const options = pairs.flatMap((pair) => {
    reportUnset([...pair.unset, ...unsetWithin(pair.value)], problems);
    return flatten(pair, pair.key);
  });
  for (const { key, value } of options) {
    if (isSecretKey(key) && !/\.fromFile$/i.test(key) && !/^(true|false)$/i.test(value)) rememberSecret(value);
  }
  return options;
}

/** The pairs of a mapping, or of a list of mappings. */
export function settingPairs(node: Node): readonly Pair[] {
  return node.kind === "list" ? node.items.flatMap(pairsOf) : pairsOf(node);
}

function flatten({ value, at, unset }: Pair, key: string): Option[] {
  if (unset.length > 0) return [];
  if (value.kind === "scalar") {
    // `nullValue: NULL` means the word.
    const absent = value.isNull && !(/value$/i.test(key) && value.source.text);
    return absent || value.unset.length > 0 ? [] : [{ key, value: value.source.text, at }];
  }
  if (value.kind === "list" && !value.items.some((item) => item.kind === "mapping")) {
    return [{ key, value: value.items.map((item) => textOf(item) ?? JSON.stringify(toData(item))).join(","), at }];
  }
  return settingPairs(value).flatMap((pair) => flatten(pair, `${key}.${pair.key}`));
}
