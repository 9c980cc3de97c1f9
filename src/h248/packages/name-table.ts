import { codeAt, hex16, hexIn } from '../digits.js';

const LOWER_X = 0x78;

export interface Named {
  readonly name: string;
  readonly id: number;
}

/** Finds entries by binary id, and by name in any letter case. */
export class NameTable<Entry extends Named> {
  /** The key is the id as a signed number, which V8 looks up faster. */
  private readonly ids = new Map<number, Entry>();
  private readonly names = new Map<string, Entry>();

  constructor(entries: Iterable<Entry> = []) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: Entry): void {
    this.ids.set(entry.id | 0, entry);
    this.names.set(entry.name, entry).set(entry.name.toLowerCase(), entry);
  }

  all(): Entry[] {
    return [...this.ids.values()];
  }

  byId(id: number): Entry | undefined {
    const entry = this.ids.get(id | 0);
    return entry?.id === id ? entry : undefined;
  }

  byName(name: string): Entry | undefined {
    return this.names.get(name) ?? this.names.get(name.toLowerCase());
  }
}

/** A 2-octet id that has no name is spelled `x8001`, which is a legal name in the text encoding. */
export function rawName(id: number): string {
  return `x${hex16(id)}`;
}

export function idOfRawName(name: string): number | undefined {
  if (name.length !== 5 || (codeAt(name, 0) | 0x20) !== LOWER_X) return undefined;
  const id = hexIn(name, 1, 5);
  return id < 0 ? undefined : id;
}
