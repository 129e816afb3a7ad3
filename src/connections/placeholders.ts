const TOKENS = {
  postgresql: /\bE'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|(\$[A-Z_]*\$).*?\1|--[^\n]*|\/\*.*?\*\/|\?\??/gis,
  mysql: /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--\s|#)[^\n]*|\/\*.*?\*\/|\?/gs,
};

/** A statement with `$1`, `$2`, … for each `?` outside quotes and comments. As in JDBC, `??` is the operator `?`. */
export function numbered(statement: string, system: keyof typeof TOKENS): { text: string; count: number } {
  let count = 0;
  const text = statement.replace(TOKENS[system], (token) =>
    token === "?" ? `$${++count}` : token.replace(/^\?\?$/, "?"),
  );
  return { text, count };
}
