/** A number without its sign, exactly: `units` times ten to the power of minus `scale`. */
export interface Digits {
  readonly units: bigint;
  readonly scale: number;
}

export type Tie = "up" | "down" | "even";

/** Reads `12.50` or `-1.25e+3`, dropping the sign. */
export function digitsOf(text: string): Digits {
  const [mantissa = "", exponent = "0"] = text.replace(/^-/, "").split(/e/i);
  const [whole = "", fraction = ""] = mantissa.split(".");
  return { units: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
}

export function rounded({ units, scale }: Digits, places: number, tie: Tie): Digits {
  if (places >= scale) return { units: units * 10n ** BigInt(places - scale), scale: places };
  const step = 10n ** BigInt(scale - places);
  const [kept, twice] = [units / step, 2n * (units % step)];
  const up = twice === step ? tie === "up" || (tie === "even" && kept % 2n === 1n) : twice > step;
  return { units: kept + BigInt(up), scale: places };
}

/** The digits before the point, without leading zeros, and those after it. The scale must not be negative. */
export function aroundPoint({ units, scale }: Digits): [whole: string, fraction: string] {
  const all = (units ? String(units) : "").padStart(scale, "0");
  return [all.slice(0, all.length - scale), all.slice(all.length - scale)];
}

export function grouped(whole: string, size: number): string {
  return size > 0 ? whole.replace(new RegExp(`\\B(?=(\\d{${size}})+$)`, "g"), ",") : whole;
}
