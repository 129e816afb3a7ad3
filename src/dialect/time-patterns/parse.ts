import { isZone } from "../expressions/time-text.js";
import { MONTHS } from "./calendar.js";
import { abbreviatedZone, FAILED, matching, placeOf, type Reading, type Step, useOffset } from "./fields.js";
import { isLetters, isNumber, type Letters, type Part } from "./pattern.js";

// Java's DateTimeFormatter as Spark sets it up: strict, but blind to case.

function store({ fields }: Reading, letter: string, value: number): boolean {
  const key = letter === "L" ? "M" : letter;
  fields[key] ??= value;
  return fields[key] === value;
}

function widthsOf({ letter, count }: Letters): [least: number, most: number] {
  if (letter === "S") return [1, count];
  if (letter === "y") return [count, count === 2 ? 2 : 19];
  return count === 1 ? [1, 19] : [count, letter === "D" ? 3 : 2];
}

/** How many digits a number leaves for the numbers of fixed width that follow it directly. */
function reserved(following: readonly Part[]): number {
  let total = 0;
  for (const part of following) {
    if (!isNumber(part)) break;
    const [least, most] = widthsOf(part);
    if (least !== most) return part.letter === "S" ? total : 0;
    total += most;
  }
  return total;
}

function numberStep(letters: Letters, following: readonly Part[]): Step {
  const { letter } = letters;
  const [least, most] = widthsOf(letters);
  const spare = letter === "S" ? 0 : reserved(following);
  const marksOverflow = letter === "y" && least > 3;
  const regex = new RegExp(
    `(${marksOverflow ? "[+-]?" : most === 19 ? "-?" : ""})(\\d{${least},${most + spare}})`,
    "y",
  );
  return (text, at, reading) => {
    regex.lastIndex = at;
    const [, sign = "", run] = regex.exec(text) ?? [];
    if (!run) return FAILED;
    const digits = run.slice(0, Math.max(least, run.length - spare));
    if (sign === "-" ? Number(digits) === 0 : marksOverflow && (sign === "+") !== digits.length > least) return FAILED;
    const value = letter === "S" ? Number(digits.padEnd(6, "0").slice(0, 6)) : Number(sign + digits);
    return store(reading, letter, letter === "y" && most === 2 ? 2000 + value : value)
      ? at + sign.length + digits.length
      : FAILED;
  };
}

function nameStep(letter: string, names: readonly string[], first: number): Step {
  return matching(names.join("|"), ([name], reading) => store(reading, letter, placeOf(names, name) + first));
}

const SIXTY = "([0-5]\\d)";
const OFFSETS = [`${SIXTY}?`, SIXTY, `:${SIXTY}`, `${SIXTY}${SIXTY}?`, `:${SIXTY}(?::${SIXTY})?`].map(
  (rest) => `([+-])(\\d\\d)${rest}`,
);

function offsetSource({ letter, count }: Letters): string {
  if (letter === "O" && count === 1) return `GMT(?:([+-])(\\d\\d?)(?::${SIXTY}(?::${SIXTY})?)?)?`;
  if (letter === "O" || (letter === "Z" && count === 4)) return `GMT(?:${OFFSETS[4]})?`;
  const source = OFFSETS[letter === "Z" && count < 4 ? 1 : count - 1];
  return letter === "X" || (letter === "Z" && count === 5) ? `Z|${source}` : `${source}`;
}

function zoneStep(takesNames: boolean): Step {
  const offset = matching(`(?:UTC|GMT|UT)?${OFFSETS[4]}|(?:UTC|GMT|UT|Z)(?![a-z])`, useOffset);
  const region = matching("[a-z][\\w/+-]*", ([name], reading) => {
    reading.zone = name.includes("/") || !takesNames ? name : abbreviatedZone(name).region;
    return isZone(reading.zone) && (takesNames || !/^(?![CEMW]ET)[A-Z]{2}T$/i.test(name));
  });
  return (text, at, reading) => {
    const end = offset(text, at, reading);
    return end === FAILED ? region(text, at, reading) : end;
  };
}

function optionalStep(parts: readonly Part[]): Step {
  const inner = modernReader(parts);
  return (text, at, reading) => {
    const trial = { ...reading, fields: { ...reading.fields } };
    const end = inner(text, at, trial);
    if (end === FAILED) return at;
    Object.assign(reading, trial);
    return end;
  };
}

function stepFor(part: Part, following: readonly Part[]): Step {
  if (typeof part === "string") {
    return (text, at) =>
      text.slice(at, at + part.length).toLowerCase() === part.toLowerCase() ? at + part.length : FAILED;
  }
  if (!isLetters(part)) return optionalStep(part);
  const { letter, count } = part;
  if (letter === "G") return nameStep("G", count < 4 ? ["BC", "AD"] : ["Before Christ", "Anno Domini"], 0);
  if (letter === "a") return nameStep("a", ["AM", "PM"], 0);
  if ("ML".includes(letter) && count > 2)
    return nameStep("M", count > 3 ? MONTHS : MONTHS.map((name) => name.slice(0, 3)), 1);
  if ("Vz".includes(letter)) return zoneStep(letter === "z");
  return "XxZO".includes(letter) ? matching(offsetSource(part), useOffset) : numberStep(part, following);
}

export function inTurn(steps: readonly Step[]): Step {
  return (text, start, reading) => steps.reduce((at, step) => (at === FAILED ? at : step(text, at, reading)), start);
}

export function modernReader(parts: readonly Part[]): Step {
  return inTurn(parts.map((part, index) => stepFor(part, parts.slice(index + 1))));
}
