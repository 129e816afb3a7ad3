/** Passes a cancellation on, but not in the middle of work that must be finished. */
export class Shield {
  private readonly inner = new AbortController();
  private isUp = false;
  private readonly pass = (): void => {
    if (this.outer?.aborted && !this.isUp) this.inner.abort(this.outer.reason);
  };

  constructor(private readonly outer: AbortSignal | undefined) {
    outer?.addEventListener("abort", this.pass);
    this.pass();
  }

  get signal(): AbortSignal {
    return this.inner.signal;
  }

  async during<T>(work: () => Promise<T>): Promise<T> {
    this.isUp = true;
    try {
      return await work();
    } finally {
      this.isUp = false;
      this.pass();
    }
  }

  close(): void {
    this.outer?.removeEventListener("abort", this.pass);
  }
}
