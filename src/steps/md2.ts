import type { SourceText } from "../diagnostics/source-text.js";
import { joined, sql } from "../dialect/spark-text.js";

/** The decimals of π, its 3 included, by Machin's formula. */
function digitsOfPi(count: number): string {
  const unit = 10n ** BigInt(count + 10);
  const arcCotangent = (x: bigint): bigint => {
    let sum = 0n;
    for (let [power, odd] = [unit / x, 1n]; power > 0n; [power, odd] = [power / (x * x), odd + 2n])
      sum += (odd % 4n === 1n ? power : -power) / odd;
    return sum;
  };
  return String(16n * arcCotangent(5n) - 4n * arcCotangent(239n)).slice(0, count);
}

/** RFC 1319's permutation of the bytes: a shuffle that draws its numbers from the digits of π. */
function substitutions(): number[] {
  const digits = digitsOfPi(800);
  let used = 0;
  const below = (limit: number): number => {
    const length = String(limit - 1).length;
    used += length;
    const drawn = Number(digits.slice(used - length, used));
    return drawn < limit * Math.floor(10 ** length / limit) ? drawn % limit : below(limit);
  };
  const table = Array.from({ length: 256 }, (_, byte) => byte);
  for (let count = 2; count <= 256; count++) {
    const other = below(count);
    [table[other], table[count - 1]] = [table[count - 1] as number, table[other] as number];
  }
  return table;
}

/** The MD2 digest in upper-case hex. Neither Spark SQL nor Node has it, so it is folded here, and slowly. */
export function md2(bytes: SourceText): SourceText {
  const table = sql`array(${joined(substitutions().map((byte) => sql`${byte}`))})`;
  const mapped = (byte: SourceText): SourceText => sql`get(${table}, ${byte})`;
  const numbers = sql`transform(regexp_extract_all(hex(${bytes}), '..', 0), pair -> CAST(conv(pair, 16, 10) AS int))`;
  const padded = sql`concat(given, array_repeat(16 - size(given) % 16, 16 - size(given) % 16))`;
  // The 16 sums are kept in a ring: the one to change is first, and the one changed last is last.
  const checksum = sql`aggregate(padded, array_repeat(0, 16),
    (sums, byte) -> concat(slice(sums, 2, 15), array(sums[0] ^ ${mapped(sql`byte ^ sums[15]`)})))`;
  const round = sql`aggregate(state, array(if(turn = 0, 0, (state[47] + turn - 1) % 256)),
    (done, byte) -> concat(done, array(byte ^ ${mapped(sql`element_at(done, -1)`)})))`;
  const block = sql`slice(whole, start, 16)`;
  const digest = sql`aggregate(sequence(1, size(whole), 16), array_repeat(0, 16), (head, start) -> slice(aggregate(
    sequence(0, 17), concat(head, ${block}, zip_with(head, ${block}, (a, b) -> a ^ b)),
    (state, turn) -> slice(${round}, 2, 48)), 1, 16))`;
  const stages = [sql`given -> ${padded}`, sql`padded -> concat(padded, ${checksum})`, sql`whole -> ${digest}`];
  const result = stages.reduce((value, stage) => sql`transform(${value}, ${stage})`, sql`array(${numbers})`);
  return sql`array_join(transform(${result}[0], byte -> lpad(hex(byte), 2, '0')), '')`;
}
