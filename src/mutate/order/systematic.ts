// The order of the systematic cases. They go in rounds, and within a round the changes of every site are spread evenly.
import type { Random } from '../../support/random.js';
import type { SiteChange } from '../change.js';
import type { Site } from '../site.js';
import type { Mutation } from './recipe.js';
import type { Rounds } from './rounds.js';

export interface OrderEntry<Owner> {
  readonly owner: Owner;
  readonly site: Site;
  readonly changes: readonly SiteChange[];
  readonly rounds: Rounds;
  /** After round 0, its changes crowd into this share of their rounds, at the start. */
  readonly span: number;
}

const SLOTS = 2 ** 28;
const PRECISION = 2 ** 20;

export class SystematicOrder<Owner> {
  readonly length: number;
  private readonly entryIndexes: Uint32Array;
  private readonly changeIndexes: Uint32Array;

  constructor(
    private readonly entries: readonly OrderEntry<Owner>[],
    random: Random,
  ) {
    const keys: number[] = [];
    const picks: number[] = [];
    entries.forEach(({ changes, rounds, span }, entry) => {
      const counts = [0, 0, 0];
      for (const { tier } of changes) counts[tier]!++;
      const taken = [0, 0, 0];
      changes.forEach(({ tier }, change) => {
        if (tier >= rounds.length) return;
        const round = rounds[tier]!;
        const time = round + ((round > 0 ? span : 1) * (taken[tier]!++ + random())) / counts[tier]!;
        // One number holds the time and the index, so that a typed array can do the sorting.
        keys.push(Math.floor(time * PRECISION) * SLOTS + keys.length);
        picks.push(entry, change);
      });
    });
    const order = Float64Array.from(keys).sort();
    this.length = order.length;
    this.entryIndexes = new Uint32Array(this.length);
    this.changeIndexes = new Uint32Array(this.length);
    for (let number = 0; number < this.length; number++) {
      const index = order[number]! % SLOTS;
      this.entryIndexes[number] = picks[2 * index]!;
      this.changeIndexes[number] = picks[2 * index + 1]!;
    }
  }

  entryAt(number: number): OrderEntry<Owner> {
    return this.entries[this.entryIndexes[number]!]!;
  }

  stepAt(number: number): Mutation {
    const { site, changes } = this.entryAt(number);
    return { site, change: changes[this.changeIndexes[number]!]! };
  }
}
