// The order of the systematic cases. They go in rounds, and within a round the changes of every site are spread evenly.
import type { Random } from '../support/random.js';
import { Stage, type Change, type Site } from './site.js';

/** A site's changes of tier 0 go in round `first`, those of tier 1 in the next, and so on up to round `last`. */
export interface Entry<Owner> {
  readonly owner: Owner;
  readonly site: Site;
  readonly changes: readonly Change[];
  readonly first: number;
  readonly last: number;
  /** The target acts on these cases, so after round 0 they crowd the start of their rounds. */
  readonly isUrgent: boolean;
}

export type Rounds = readonly [first: number, last: number];

/** Decides the rounds of each site from the sites that came before it. */
export class Novelty {
  readonly roles = new Set<string>();
  private readonly present = new Set<string>();
  private readonly once = new Set<string>();
  private readonly fields = new Set<string>();

  roundsOf(
    { role, field, stage, distance, isProcedural, isOncePerField }: Site,
    isCentral: boolean,
  ): Rounds | undefined {
    if (isOncePerField) return this.once.size < this.once.add(field).size ? [1, 1] : undefined;
    const isNewRole = !this.roles.has(role);
    const isNewField = !this.fields.has(`${stage} ${field}`);
    this.roles.add(role);
    this.fields.add(`${stage} ${field}`);
    if (!isNewRole) {
      if (stage !== Stage.model) return undefined;
      // A part that a seed has by itself has the company that it needs, which a made one may lack.
      const isNewlyPresent = distance === 0 && !this.present.has(role);
      if (distance === 0) this.present.add(role);
      return isCentral && isProcedural && distance < 2 ? [1, 2] : isNewlyPresent ? [2, 2] : undefined;
    }
    if (distance === 0) this.present.add(role);
    if (stage !== Stage.model) return isCentral && distance < 3 ? [0, 3] : isNewField ? [1, 2] : undefined;
    if (isCentral) return distance < 3 ? [0, 3] : [1, 2];
    return isNewField ? [1, 3] : [2, 2];
  }
}

/** For a reply, which can be sent only when the target asks: what the target acts on comes before what it decodes. */
export function roundsInReply(
  { stage, distance, isProcedural, isOncePerField, field }: Site,
  isRepeated: boolean,
): Rounds | undefined {
  const isHeader = /^(?:Message|MId|Authentication)/.test(field);
  const first =
    Math.max(0, Math.min(distance - 2, 2)) +
    Number(isRepeated) +
    (stage !== Stage.model || isHeader || isOncePerField ? 2 : isProcedural ? 0 : Math.min(distance >> 1, 1));
  return first > 3 ? undefined : [first, 3];
}

const URGENT_SPAN = 0.25;
const SLOTS = 2 ** 24;
const PRECISION = 2 ** 20;

export class Plan<Owner> {
  readonly length: number;
  private readonly entryIndexes: Uint32Array;
  private readonly changeIndexes: Uint16Array;

  constructor(
    private readonly entries: readonly Entry<Owner>[],
    random: Random,
  ) {
    const keys: number[] = [];
    const picks: number[] = [];
    entries.forEach(({ changes, first, last, isUrgent }, entry) => {
      const counts = [0, 0, 0];
      for (const { tier } of changes) counts[tier]!++;
      const taken = [0, 0, 0];
      changes.forEach(({ tier }, change) => {
        if (first + tier > last) return;
        const span = isUrgent && first + tier > 0 ? URGENT_SPAN : 1;
        const time = first + tier + (span * (taken[tier]!++ + random())) / counts[tier]!;
        // One number holds the time and the index, so that a typed array can do the sorting.
        keys.push(Math.floor(time * PRECISION) * SLOTS + keys.length);
        picks.push(entry, change);
      });
    });
    const order = Float64Array.from(keys).sort();
    this.length = order.length;
    this.entryIndexes = new Uint32Array(this.length);
    this.changeIndexes = new Uint16Array(this.length);
    for (let number = 0; number < this.length; number++) {
      const index = order[number]! % SLOTS;
      this.entryIndexes[number] = picks[2 * index]!;
      this.changeIndexes[number] = picks[2 * index + 1]!;
    }
  }

  entryAt(number: number): Entry<Owner> {
    return this.entries[this.entryIndexes[number]!]!;
  }

  changeAt(number: number): Change {
    return this.entryAt(number).changes[this.changeIndexes[number]!]!;
  }
}
