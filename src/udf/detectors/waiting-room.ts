/** Items that wait, in order, for event time to pass them. Equal ones stay in the order of their arrival. */
export class WaitingRoom<T> {
  private first = 0;

  constructor(
    private readonly compare: (a: T, b: T) => number,
    private readonly items: T[] = [],
  ) {}

  get waiting(): T[] {
    return this.items.slice(this.first);
  }

  add(item: T): void {
    let [low, high] = [this.first, this.items.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compare(this.items[middle] as T, item) <= 0) low = middle + 1;
      else high = middle;
    }
    this.items.splice(low, 0, item);
  }

  release(isDue: (item: T) => boolean, take: (item: T) => void): void {
    const { items } = this;
    while (this.first < items.length && isDue(items[this.first] as T)) take(items[this.first++] as T);
    if (this.first <= items.length / 2) return;
    items.splice(0, this.first);
    this.first = 0;
  }
}
