import { MAX_NAME_LENGTH } from './limits.js';

const SLOT_BITS = 10;

/**
 * Caches the names of recently seen 32-bit numbers. Peers repeat their addresses and termination ids, and building the
 * string costs more than the rest of decoding one.
 */
export class NameCache<Name> {
  private readonly keys = new Int32Array(1 << SLOT_BITS);
  private readonly names = new Array<Name | undefined>(1 << SLOT_BITS).fill(undefined);

  constructor(private readonly spell: (key: number) => Name) {}

  get(key: number): Name {
    const slot = Math.imul(key, 0x9e3779b1) >>> (32 - SLOT_BITS);
    const name = this.names[slot];
    if (name !== undefined && this.keys[slot] === (key | 0)) return name;
    this.keys[slot] = key;
    return (this.names[slot] = this.spell(key >>> 0));
  }
}

const MAX_REMEMBERED = 4096;

/** Caches a function of a name. Callers share the results, and must not change them. */
export function memoized<Meaning>(read: (name: string) => Meaning): (name: string) => Meaning {
  const meanings = new Map<string, Meaning>();
  return (name) => {
    if (name.length > MAX_NAME_LENGTH) return read(name);
    let meaning = meanings.get(name);
    if (meaning === undefined) {
      if (meanings.size === MAX_REMEMBERED) meanings.clear();
      meanings.set(name, (meaning = read(name)));
    }
    return meaning;
  };
}
