import type { Scalar } from "yaml";
import type { Position } from "../../diagnostics/position.js";
import type { Anchor } from "../../diagnostics/source-text.js";

const BLANKS = " \t\r\n";
const VISIBLE = /[^ \t\r\n]/g;
const IN_SINGLE_QUOTES = /''|[^ \t\r\n]/g;
const IN_DOUBLE_QUOTES = /\\(?:x\w{2}|u\w{4}|U\w{8}|[\s\S])|[^ \t\r\n]/g;

/**
 * Maps a scalar's value back to its file. Folding and indentation change only white space, so the nth visible
 * character of the value is the nth visible character, or escape, of what was written.
 */
export function scalarAnchors(
  value: string,
  written: string,
  style: Scalar.Type | undefined,
  positionOf: (offsetInWritten: number) => Position,
): Anchor[] {
  if (style === "PLAIN" && !written.includes("\n")) return [{ offset: 0, at: positionOf(0) }];
  const origins = visibleOffsets(written, style);
  const anchors: Anchor[] = [];
  let seen = 0;
  let shift: number | undefined;
  for (let offset = 0; offset < value.length; offset++) {
    const character = value.charAt(offset);
    if (character === "\n" || character === "\r") shift = undefined;
    if (BLANKS.includes(character)) continue;
    const origin = origins[seen++] ?? 0;
    const startsLine = written.slice(origins[seen - 2] ?? origin, origin).includes("\n");
    if (origin - offset !== shift || startsLine) anchors.push({ offset, at: positionOf(origin) });
    shift = origin - offset;
  }
  return anchors[0]?.offset === 0 ? anchors : [{ offset: 0, at: anchors[0]?.at ?? positionOf(0) }, ...anchors];
}

function visibleOffsets(written: string, style: Scalar.Type | undefined): number[] {
  const quoted = style === "QUOTE_DOUBLE" ? IN_DOUBLE_QUOTES : style === "QUOTE_SINGLE" ? IN_SINGLE_QUOTES : undefined;
  const start = quoted ? 1 : style === "PLAIN" ? 0 : written.indexOf("\n") + 1;
  const offsets: number[] = [];
  for (const { 0: unit, index } of written.slice(start).matchAll(quoted ?? VISIBLE)) {
    for (let count = visibleLength(unit); count > 0; count--) offsets.push(start + index);
  }
  return offsets;
}

/** How many visible UTF-16 units a character or an escape yields. */
function visibleLength(unit: string): number {
  if (unit.length > 2) {
    const code = Number.parseInt(unit.slice(2), 16);
    return code > 0xffff ? 2 : BLANKS.includes(String.fromCharCode(code)) ? 0 : 1;
  }
  return /^\\[ntr \t\n]$/.test(unit) ? 0 : 1;
}
