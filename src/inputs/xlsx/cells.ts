import { childrenOf, textIn, type XmlElement } from "../xml/parser.js";

/** What a workbook's cells refer to. */
export interface Lookups {
  readonly strings: readonly string[];
  /** Each style's number format. */
  readonly formats: readonly string[];
  readonly from1904: boolean;
}

const DAY_MILLIS = 86_400_000;
/** Stand-ins for the formats that a workbook need not spell out, by number. Only their kind matters. */
export function builtInFormat(id: number): string {
  if (id === 46) return "[h]:mm";
  if ((id >= 18 && id <= 21) || (id >= 32 && id <= 35) || id === 45 || id === 47) return "h:mm";
  if (id === 22) return "y h";
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "y" : "";
}

/** The text of a shared or inline string, without its phonetic guide. */
export function richText(element: XmlElement): string {
  const runs = [element, ...childrenOf(element, "r")].flatMap((run) => childrenOf(run, "t"));
  return unescaped(runs.map(textIn).join(""));
}

const unescaped = (text: string): string =>
  text.replace(/_x([0-9a-f]{4})_/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

function numberText(stored: string, format: string, from1904: boolean): string {
  const value = Number(stored);
  if (!Number.isFinite(value)) throw new Error(`"${stored}" is not a number`);
  const marks = format.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, "");
  const [isDate, isTime] = [/[yd]|^[^hs]*m[^hs]*$/i.test(marks), /[hs]/i.test(marks)];
  if ((!isDate && !isTime) || value < 0 || value > 2_958_465) {
    // A format of zeros is how a spreadsheet shows a postcode.
    if (/^\d+$/.test(stored)) return /^0+$/.test(format) ? stored.padStart(format.length, "0") : stored;
    return String(value);
  }
  const millis = Math.round(value * DAY_MILLIS);
  // Day 60 is 29 February 1900, which never was.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, value < 60 ? 31 : 30);
  const [day = "", clock = ""] = new Date(epoch + millis)
    .toISOString()
    .replace(/(\.000)?Z/, "")
    .split("T");
  if (!isDate && (value < 1 || marks.includes("[")))
    return String(Math.floor(millis / 3_600_000)).padStart(2, "0") + clock.slice(2);
  return isTime || millis % DAY_MILLIS !== 0 ? `${day} ${clock}` : day;
}

/** A cell's value as a CSV file would spell it: plain numbers and ISO dates, whatever the sheet shows. */
export function cellText(cell: XmlElement, { strings, formats, from1904 }: Lookups): string | null {
  const { t: kind, s: style = "0" } = cell.attributes;
  const [inline] = childrenOf(cell, "is");
  if (inline) return richText(inline) || null;
  const stored = textIn(childrenOf(cell, "v")[0]);
  if (stored === "") return null;
  if (kind === "b") return String(stored === "1" || stored === "true");
  if (kind === "str" || kind === "e" || kind === "d") return unescaped(stored);
  if (kind !== "s") return numberText(stored, formats[Number(style)] ?? "", from1904);
  const shared = strings[Number(stored)];
  if (shared === undefined) throw new Error(`there is no shared string ${stored}`);
  return shared || null;
}

/** A formula that no spreadsheet has calculated yet. */
export function lacksResult(cell: XmlElement): boolean {
  return cell.attributes.t !== "str" && childrenOf(cell, "f").length > 0 && textIn(childrenOf(cell, "v")[0]) === "";
}

/** 0 for `A7`, 27 for `AB1`. */
export function columnOf(reference: string): number {
  const letters = /^[A-Z]{1,3}(?=\d)/.exec(reference)?.[0];
  if (!letters) throw new Error(`"${reference}" is not the name of a cell`);
  return [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}
