import { compactedMap } from '../support/maps.js';

const SLOTS = 16;

/**
 * Entries by transaction id. Most nodes have one request open at a time, and after a pause a few with ids in a row.
 * Those need no Map, whose tables would slow a worker just when it has to catch up.
 */
export class IdTable<Entry extends { readonly id: number }> {
  size = 0;
  private first: Entry | undefined = undefined;
  /** Further entries, indexed by the low bits of the id. */
  private slots: (Entry | undefined)[] | undefined = undefined;
  /** Entries whose slot is taken. The key is the id as a signed number, which V8 stores without boxing. */
  private others: Map<number, Entry> | undefined = undefined;

  get(id: number): Entry | undefined {
    if (this.first?.id === id) return this.first;
    const entry = this.slots?.[id & (SLOTS - 1)];
    return entry?.id === id ? entry : this.others?.get(id | 0);
  }

  /** The entry's id must not be in the table. */
  add(entry: Entry): void {
    this.size++;
    if (this.first) this.addFurther(entry);
    else this.first = entry;
  }

  /** Returns false if the entry was not there. */
  remove(entry: Entry): boolean {
    const slot = entry.id & (SLOTS - 1);
    if (this.first === entry) this.first = undefined;
    else if (this.slots?.[slot] === entry) this.slots[slot] = undefined;
    else if (this.others?.get(entry.id | 0) === entry) this.removeOther(this.others, entry);
    else return false;
    this.size--;
    return true;
  }

  *[Symbol.iterator](): Generator<Entry> {
    if (this.first) yield this.first;
    for (const entry of this.slots ?? []) if (entry) yield entry;
    if (this.others) yield* this.others.values();
  }

  private addFurther(entry: Entry): void {
    const slots = (this.slots ??= new Array<Entry | undefined>(SLOTS).fill(undefined));
    const slot = entry.id & (SLOTS - 1);
    if (slots[slot]) (this.others ??= new Map()).set(entry.id | 0, entry);
    else slots[slot] = entry;
  }

  private removeOther(others: Map<number, Entry>, { id }: Entry): void {
    others.delete(id | 0);
    this.others = others.size > 0 ? compactedMap(others) : undefined;
  }
}
