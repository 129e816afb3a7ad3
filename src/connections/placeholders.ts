const TOKENS = {
  postgresql: /\bE'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|(\$[A-Z_]*\$).*?\1|--[^\n]*|\/\*.*?\*\/|\?\??/gis,
  mysql: /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--\s|#)[^\n]*|\/\*.*?\*\/|\?/gs,
};

interface Filled {
  readonly text: string;
  readonly count: number;
}

/** A statement with a value for each `?` outside quotes and comments. As in JDBC, `??` is the operator `?`. */
export function withValues(
  statement: string,
  system: keyof typeof TOKENS,
  valueAt: (number: number) => string,
): Filled {
  let count = 0;
  const text = statement.replace(TOKENS[system], (token) =>
    token === "?" ? valueAt(++count) : token.replace(/^\?\?$/, "?"),
  );
  return { text, count };
}

/** With `$1`, `$2`, …. */
export function numbered(statement: string, system: keyof typeof TOKENS): Filled {
  return withValues(statement, system, (number) => `$${number}`);
}
