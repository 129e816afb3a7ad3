import type { Position } from "./position.js";

/** From `offset` on, the text stands at `at` in a file; without `at`, firn generated it. */
export interface Anchor {
  readonly offset: number;
  readonly at?: Position;
}

/** Text, usually SQL, that remembers where each of its parts was written. Anchors ascend by offset. */
export interface SourceText {
  readonly text: string;
  readonly anchors: readonly Anchor[];
}

export function generatedText(text: string): SourceText {
  return { text, anchors: [] };
}

export function fileText(text: string, file: string): SourceText {
  return { text, anchors: [{ offset: 0, at: { file, line: 1, column: 1 } }] };
}

export function positionAt(source: SourceText, offset: number): Position | undefined {
  const anchor = source.anchors.findLast((candidate) => candidate.offset <= offset);
  if (!anchor?.at) return undefined;
  const lines = source.text.slice(anchor.offset, offset).split(/\r\n|\r|\n/);
  const width = lines.at(-1)?.length ?? 0;
  return {
    file: anchor.at.file,
    line: anchor.at.line + lines.length - 1,
    column: width + (lines.length > 1 ? 1 : anchor.at.column),
  };
}

export function sliceText(source: SourceText, start: number, end: number = source.text.length): SourceText {
  const inner = source.anchors.filter(({ offset }) => offset > start && offset < end);
  return {
    text: source.text.slice(start, end),
    anchors: [
      { offset: 0, at: positionAt(source, start) },
      ...inner.map(({ offset, at }) => ({ offset: offset - start, at })),
    ],
  };
}

export function concatText(parts: readonly SourceText[]): SourceText {
  let text = "";
  const anchors: Anchor[] = [];
  for (const part of parts) {
    if (anchors.at(-1)?.at) anchors.push({ offset: text.length });
    for (const { offset, at } of part.anchors) anchors.push({ offset: text.length + offset, at });
    text += part.text;
  }
  return { text, anchors };
}
