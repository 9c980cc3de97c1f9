// The single changes to all the seeds of a run.
import { seededRandom } from '../support/random.js';
import type { Catalogue } from './catalogue.js';
import { Plan, type Entry } from './order/systematic.js';
import { Novelty } from './order/rounds.js';
import type { RankedSeed } from './seeds.js';
import { Start } from './order/start.js';

/** How many times as often stacked cases start from a central seed as from another. */
const CENTRAL_WEIGHT = 4;

export class SeedCases {
  readonly plan: Plan<Start>;
  /** What stacked cases start from. The central seeds are in it several times. */
  readonly starts: Start[] = [];
  /** The roles that some seed has by itself. */
  readonly usualRoles: ReadonlySet<string>;

  constructor(seeds: readonly RankedSeed[], catalogue: Catalogue, randomSeed: number) {
    const novelty = new Novelty();
    const entries: Entry<Start>[] = [];
    for (const seed of seeds) {
      const start = new Start(seed, catalogue, novelty.roles);
      if (start.sites.length > 0) this.starts.push(...Array<Start>(seed.isCentral ? CENTRAL_WEIGHT : 1).fill(start));
      for (const site of start.sites) {
        const rounds = novelty.roundsOf(site, seed.isCentral);
        if (rounds.length > 0) entries.push(start.entryOf(site, rounds));
      }
    }
    this.plan = new Plan(entries, seededRandom(randomSeed));
    this.usualRoles = novelty.present;
  }
}
