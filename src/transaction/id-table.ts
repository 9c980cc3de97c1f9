/**
 * Entries by transaction id. Most nodes have one request open at a time, and that one is kept out of the Map:
 * a Map that is filled and emptied all day leaves a trail of old tables for the garbage collector.
 */
export class IdTable<Entry extends { readonly id: number }> {
  private first: Entry | undefined = undefined;
  /** Keyed by the id as a signed number, which V8 stores without boxing. */
  private others: Map<number, Entry> | undefined = undefined;

  get(id: number): Entry | undefined {
    return this.first?.id === id ? this.first : this.others?.get(id | 0);
  }

  add(entry: Entry): void {
    if (this.first) (this.others ??= new Map()).set(entry.id | 0, entry);
    else this.first = entry;
  }

  /** False if it was not there. */
  remove(entry: Entry): boolean {
    if (this.first !== entry) return this.others?.delete(entry.id | 0) === true;
    this.first = undefined;
    return true;
  }

  get size(): number {
    return (this.first ? 1 : 0) + (this.others?.size ?? 0);
  }

  *[Symbol.iterator](): Generator<Entry> {
    if (this.first) yield this.first;
    if (this.others) yield* this.others.values();
  }
}
