import { hex16 } from '../hex.js';

export interface Named {
  readonly name: string;
  readonly id: number;
}

/** Finds entries by binary id, and by name in any letter case. */
export class NameTable<Entry extends Named> {
  private readonly ids = new Map<number, Entry>();
  private readonly names = new Map<string, Entry>();

  constructor(entries: Iterable<Entry> = []) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: Entry): void {
    this.ids.set(entry.id, entry);
    this.names.set(entry.name, entry).set(entry.name.toLowerCase(), entry);
  }

  all(): Entry[] {
    return [...this.ids.values()];
  }

  byId(id: number): Entry | undefined {
    return this.ids.get(id);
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
  return /^x[\da-f]{4}$/i.test(name) ? parseInt(name.slice(1), 16) : undefined;
}
