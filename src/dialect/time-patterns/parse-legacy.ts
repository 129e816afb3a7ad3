import { MONTHS, WEEKDAYS } from "./calendar.js";
import { abbreviatedZone, FAILED, matching, placeOf, type Step, useOffset } from "./fields.js";
import { inTurn } from "./parse.js";
import { flatParts, isLetters, isNumber, type Letters, type Part } from "./pattern.js";

// Java's SimpleDateFormat, not lenient. It skips blanks before a field, and ignores what follows the last.

const BLANKS = "[ \\t]*";

function nameStep(letter: string, names: readonly string[], first: number): Step {
  return matching(
    `${BLANKS}(${[...names, ...names.map((name) => name.slice(0, 3))].join("|")})`,
    ([, name = ""], { fields }) => {
      fields[letter] = placeOf(names, name) + first;
      return true;
    },
  );
}

function numberStep({ letter, count }: Letters, abuts: boolean): Step {
  const whole = matching(`${BLANKS}(-?\\d+)`, ([, digits = ""], { fields }) => {
    fields[letter === "L" ? "M" : letter] = Number(digits) * (letter === "S" ? 1000 : 1);
    if (letter === "y") fields.shortYear = Number(count <= 2 && /^\d\d$/.test(digits));
    return true;
  });
  if (!abuts) return whole;
  return (text, at, reading) => (at + count > text.length ? FAILED : whole(text.slice(0, at + count), at, reading));
}

function zoneStep({ letter, count }: Letters): Step {
  if (letter === "X")
    return matching(`${BLANKS}(?:Z|([+-])(\\d\\d)${["", "(\\d\\d)", ":(\\d\\d)"][count - 1]})`, useOffset);
  const steps = [
    matching(`${BLANKS}([+-])(\\d\\d)(\\d\\d)`, useOffset),
    matching(`${BLANKS}(?:GMT([+-])(\\d\\d?):(\\d\\d)|GMT(?![+-])|UTC)`, useOffset),
    matching(`${BLANKS}(?!GMT)([a-z]{2,})`, ([, name = ""], reading) => {
      reading.zone = abbreviatedZone(name).offset;
      return true;
    }),
  ];
  return (text, at, reading) => steps.reduce((end, step) => (end === FAILED ? step(text, at, reading) : end), FAILED);
}

function fieldStep(letters: Letters, next: Part | undefined): Step {
  const { letter, count } = letters;
  if (letter === "E") return nameStep("E", WEEKDAYS, 0);
  if (letter === "a") return nameStep("a", ["AM", "PM"], 0);
  if ("ML".includes(letter) && count > 2) return nameStep("M", MONTHS, 1);
  return "zZX".includes(letter) ? zoneStep(letters) : numberStep(letters, isNumber(next));
}

export function legacyReader(parts: readonly Part[]): Step {
  return inTurn(
    flatParts(parts).map((part, index): Step => {
      if (isLetters(part)) return fieldStep(part, parts[index + 1]);
      return (text, at) => (text.startsWith(part, at) ? at + part.length : FAILED);
    }),
  );
}
