import { Cursor } from "../../database/codecs/cursor.js";

const FIXED_BYTES = new Map([
  [1, 8],
  [5, 4],
]);

/** A Protocol Buffers message, read by field number. ORC's metadata needs no more than this. */
export class Message {
  private readonly fields = new Map<number, (number | Buffer)[]>();

  constructor(bytes: Buffer) {
    for (const cursor = new Cursor(bytes); cursor.left > 0; ) {
      const key = Number(cursor.varint());
      const wire = key % 8;
      const size = wire === 2 ? Number(cursor.varint()) : FIXED_BYTES.get(wire);
      if (wire !== 0 && size === undefined) throw new Error("its metadata cannot be read");
      const value = size === undefined ? Number(cursor.varint()) : cursor.take(size);
      const field = Math.floor(key / 8);
      if (!this.fields.get(field)?.push(value)) this.fields.set(field, [value]);
    }
  }

  has(field: number): boolean {
    return this.fields.has(field);
  }

  number(field: number, absent = 0): number {
    return this.numbers(field).at(-1) ?? absent;
  }

  /** Packed or not. */
  numbers(field: number): number[] {
    return (this.fields.get(field) ?? []).flatMap((value) => {
      if (typeof value === "number") return [value];
      const found: number[] = [];
      for (const cursor = new Cursor(value); cursor.left > 0; ) found.push(Number(cursor.varint()));
      return found;
    });
  }

  texts(field: number): string[] {
    return (this.fields.get(field) ?? []).map(String);
  }

  messages(field: number): Message[] {
    return (this.fields.get(field) ?? []).flatMap((value) => (typeof value === "number" ? [] : [new Message(value)]));
  }
}
