import { isIPv6 } from "node:net";
import { BOOLEAN, STRING } from "../../data/types.js";
import { attempt, badArgument, rowFunction } from "./row-function.js";

/** A `+` is a space, and bytes that are no UTF-8 become U+FFFD. */
function urlDecode(text: string): string {
  return text.replace(/(?:%(?:[\da-f]{2}|\+[\da-f]|-0))+|[+%]/gi, (found) => {
    if (found === "+") return " ";
    if (found === "%") throw badArgument(`"${text}" has a % that two hexadecimal digits do not follow`);
    // Java takes an encoded surrogate as one bad sequence, not as three.
    const escapes = found.replace(/[+-]/g, "0").replace(/%ed%[ab].(%[89ab].)?/gi, "%ff");
    return Buffer.from(escapes.replaceAll("%", ""), "hex").toString();
  });
}

/** Text made of what `java.net.URI` allows everywhere, and of `extra`. */
function made(extra: string): string {
  return `(?:[\\w\\-!.~'()*${extra}]|%\\p{AHex}{2}|[^\\0-\\x9f\\p{Z}])`;
}

const ANY = made(";/?:@&=+$,\\[\\]");
const USER = made(";:&=+$,");
const SCHEME = "[a-zA-Z][a-zA-Z\\d+.\\-]*";
const LABEL = "[a-zA-Z\\d](?:[a-zA-Z\\d\\-]*[a-zA-Z\\d])?";
const BYTE = "0*(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]\\d|\\d)";
const HOST = `(?:${BYTE}\\.){3}${BYTE}|(?:(?:${LABEL}\\.)+(?=[a-zA-Z]))?${LABEL}\\.?|\\[[^\\]]+\\]`;

const OPAQUE = new RegExp(`^(?<PROTOCOL>${SCHEME}):(?!/)${ANY}+(?:#(?<REF>${ANY}*))?$`, "u");
const HIERARCHICAL = new RegExp(
  `^(?:(?<PROTOCOL>${SCHEME}):(?=/)|(?![^/?#]*:))(?://(?!$)(?<AUTHORITY>[^/?#]*)(?=[/?#]|$)|(?!//))` +
    `(?<PATH>${made(":@&=+$,;/")}*)(?:\\?(?<QUERY>${ANY}*))?(?:#(?<REF>${ANY}*))?$`,
  "u",
);
const SERVER = new RegExp(`^(?:(?<USERINFO>${USER}*)@)?(?<HOST>${HOST})(?::(?<port>\\d*))?$`, "u");
const REGISTRY = new RegExp(`^${made("$,;:@&=+")}*$`, "u");

type Parts = Readonly<Record<string, string | undefined>>;

function serverOf(authority: string): Parts | undefined {
  const { USERINFO, HOST, port } = SERVER.exec(authority)?.groups ?? {};
  const valid = HOST && Number(port ?? 0) < 2 ** 31 && (!HOST.startsWith("[") || isIPv6(HOST.slice(1, -1)));
  return valid ? { USERINFO, HOST } : undefined;
}

/** The parts as `java.net.URI` finds them. An authority that is no host name, as with `_` in it, has no host. */
function partsOf(url: string): Parts {
  const parts: Parts | undefined = (OPAQUE.exec(url) ?? HIERARCHICAL.exec(url))?.groups;
  const authority = parts?.AUTHORITY ?? "";
  const server = serverOf(authority);
  if (!parts || !(server || REGISTRY.test(authority))) {
    throw badArgument(`"${url}" is not a URL`, "try_parse_url gives null for such text");
  }
  const file = parts.QUERY === undefined ? parts.PATH : `${parts.PATH}?${parts.QUERY}`;
  return { ...parts, ...server, AUTHORITY: authority || undefined, FILE: file };
}

export const functions = {
  firn_url_decode: rowFunction([STRING, BOOLEAN], STRING, (text: string, lenient: boolean) =>
    attempt(lenient, () => urlDecode(text)),
  ),
  firn_url_part: rowFunction([STRING, STRING, BOOLEAN], STRING, (url: string, part: string, lenient: boolean) =>
    attempt(lenient, () => new Map(Object.entries(partsOf(url))).get(part) ?? null),
  ),
};
