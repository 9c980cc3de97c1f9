/** Past this many, what is given back is left to the collector, so that a burst does not keep its memory. */
const MAX_POOLED = 8192;

/**
 * Objects that are kept for another use. V8 copies every new object that is still in use when it collects, so if each
 * request had new ones, a pause would grow with the requests in flight, and the requests in flight with the pause.
 */
export class ObjectPool<Item> {
  private readonly items: (Item | undefined)[] = [];
  private size = 0;

  take(): Item | undefined {
    if (this.size === 0) return undefined;
    const item = this.items[--this.size];
    this.items[this.size] = undefined;
    return item;
  }

  /** Nobody may use it after this. */
  keep(item: Item): void {
    if (this.size < MAX_POOLED) this.items[this.size++] = item;
  }
}
