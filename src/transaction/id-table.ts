import { renewed } from '../support/renewed.js';

/** Entries by transaction id. Most nodes have one request open at a time, and that one needs no Map. */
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
    if (this.first === entry) this.first = undefined;
    else if (this.others?.delete(entry.id | 0)) this.others = renewed(this.others);
    else return false;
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
