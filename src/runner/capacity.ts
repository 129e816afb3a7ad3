/** Lets jobs run side by side as far as their number and their memory allow, in the order in which they ask. */
export class Capacity {
  private running = 0;
  private claimed = 0;
  private readonly queue: { readonly bytes: number; start(): void }[] = [];

  constructor(
    private readonly slots: number,
    private readonly memoryBytes: number,
  ) {}

  /** A job that needs more than there is runs alone. */
  async use<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.queue.push({ bytes, start });
      this.admit();
    });
    try {
      return await work();
    } finally {
      this.running--;
      this.claimed -= bytes;
      this.admit();
    }
  }

  private admit(): void {
    for (let next = this.queue[0]; next; next = this.queue[0]) {
      if (this.running > 0 && (this.running >= this.slots || this.claimed + next.bytes > this.memoryBytes)) return;
      this.queue.shift();
      this.running++;
      this.claimed += next.bytes;
      next.start();
    }
  }
}
