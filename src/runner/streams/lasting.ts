import type { Closable } from "../../inputs/reader.js";

/** What a stream's inputs keep open from batch to batch, such as a listener. */
export class Lasting {
  private readonly opened = new Map<string, Closable>();

  async keep<T extends Closable>(input: string, open: () => T | Promise<T>): Promise<T> {
    if (!this.opened.has(input)) this.opened.set(input, await open());
    return this.opened.get(input) as T;
  }

  async close(): Promise<void> {
    await Promise.all([...this.opened.values()].map((one) => one.close()));
  }
}
