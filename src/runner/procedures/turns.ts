/** Lets work run together, or alone, in the order in which it asks. Work must not ask again from within its turn. */
export class Turns {
  private lastAlone: Promise<unknown> = Promise.resolve();
  private readonly running = new Set<Promise<unknown>>();

  together<T>(work: () => Promise<T>): Promise<T> {
    const result = this.lastAlone.then(work);
    const ended: Promise<unknown> = Promise.allSettled([result]).then(() => this.running.delete(ended));
    this.running.add(ended);
    return result;
  }

  alone<T>(work: () => Promise<T>): Promise<T> {
    const result = Promise.all([this.lastAlone, ...this.running]).then(work);
    this.lastAlone = Promise.allSettled([result]);
    return result;
  }
}
