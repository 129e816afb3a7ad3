import type { DataType } from "../data/types.js";
import { typeName } from "../data/types.js";
import { concatText, generatedText, type SourceText } from "../diagnostics/source-text.js";

/** Builds Spark SQL. It takes no bare strings, so users' text gets in only as `ident`, `text` or their own SQL. */
export function sql(strings: TemplateStringsArray, ...parts: readonly (SourceText | number)[]): SourceText {
  return concatText(
    strings.flatMap((fixed, index) => {
      const part = parts[index] ?? "";
      return [generatedText(fixed), typeof part === "object" ? part : generatedText(String(part))];
    }),
  );
}

export function ident(name: string): SourceText {
  return generatedText(`\`${name.replaceAll("`", "``")}\``);
}

export function text(value: string): SourceText {
  return generatedText(`'${value.replace(/[\\']/g, "\\$&")}'`);
}

export function joined(parts: readonly SourceText[], separator = ", "): SourceText {
  return concatText(parts.flatMap((part, index) => (index === 0 ? [part] : [generatedText(separator), part])));
}

/** A user's expression in brackets. The line break ends a trailing `--` comment. */
export function bracketed(expression: SourceText): SourceText {
  return sql`(${expression}\n)`;
}

export function typeSql(type: DataType): SourceText {
  switch (type.kind) {
    case "array":
      return sql`array<${typeSql(type.element)}>`;
    case "map":
      return sql`map<${typeSql(type.key)}, ${typeSql(type.value)}>`;
    case "struct":
      return sql`struct<${joined(type.fields.map((field) => sql`${ident(field.name)}: ${typeSql(field.type)}`))}>`;
    default:
      return generatedText(typeName(type));
  }
}
