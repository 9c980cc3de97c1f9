// Orders the systematic cases in rounds. Fields that a target acts on come before those that it only decodes.
import type { Random } from '../../support/random.js';
import type { SiteChange } from '../change.js';
import { SiteStage, type Mutation, type Site } from '../site.js';

/** The round for each tier. A missing tier is not tried. */
export type Rounds = readonly number[];

/** A target handles the same field with different code in a request and in a reply. */
const useOf = ({ role, stage, field }: Site): string => `${stage} ${role.startsWith('/reply')} ${field}`;

/** Assigns rounds to each site. A site comes later if an earlier seed had one like it. */
export class RoundPlanner {
  readonly roles = new Set<string>();
  /** The roles of the parts that the seeds really have. */
  readonly present = new Set<string>();
  private readonly fields = new Set<string>();
  private readonly uses = new Set<string>();

  roundsOf(site: Site, isCentral: boolean): Rounds {
    const { role, field, stage, distance, isProcedural } = site;
    const isNewlyPresent = distance === 0 && isNew(this.present, role);
    if (!isNew(this.roles, role)) {
      if (stage !== SiteStage.model || site.isOncePerField) return [];
      // A part that a seed really has comes with the related fields that a built one may lack.
      return isCentral && isProcedural && distance < 2 ? [1, 2] : isNewlyPresent ? [1] : [];
    }
    if (site.isOncePerField) return [1];
    const isNewField = isNew(this.fields, `${stage} ${field}`);
    if (stage !== SiteStage.model) return isCentral && distance < 3 ? [0, 1, 2] : isNewField ? [1, 2] : [];
    const isNewUse = isNew(this.uses, useOf(site));
    if (isCentral) return distance < 3 ? [0, 1, 2] : [1, 2];
    return isNewField ? [1, 2, 3] : isNewUse || isNewlyPresent ? [1] : [2];
  }
}

/** Within a round, fields that a target acts on come first, and changes that do not decode come last. */
export function spanOf({ stage, isProcedural, isOncePerField }: Site, isCentral: boolean): number {
  if (stage !== SiteStage.model) return 1;
  return isOncePerField || (isCentral && isProcedural) ? 0.2 : 0.5;
}

function isNew(seen: Set<string>, key: string): boolean {
  return seen.size < seen.add(key).size;
}

const HEADER = /^(?:Message|MId|Authentication)/;
const LAST_ROUND_IN_REPLY = 6;

/**
 * Replies are few, since the target must ask first. So a reply's own fields come first, then those one step away or
 * usual in such a reply, and so on outwards.
 */
export function roundsInReply(site: Site, isRepeated: boolean, isUsual: boolean): Rounds {
  const { stage, distance, field } = site;
  const isForDecoder = stage !== SiteStage.model || site.isOncePerField || HEADER.test(field);
  const first = Math.min(distance, isUsual ? 1 : 4) + (isRepeated ? 2 : 0) + (isForDecoder ? 3 : 0);
  return (first === 0 ? [0, 1, 3] : [first, first + 2, first + 4]).filter((round) => round <= LAST_ROUND_IN_REPLY);
}

export interface OrderEntry<Owner> {
  readonly owner: Owner;
  readonly site: Site;
  readonly changes: readonly SiteChange[];
  readonly rounds: Rounds;
  /** After round 0, the changes are packed into this first share of each round. */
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
