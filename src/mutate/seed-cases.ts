// The single changes to all the seeds of a run.
import { seededRandom } from '../support/random.js';
import type { Catalogue } from './catalogue.js';
import { RoundPlanner } from './order/rounds.js';
import { PreparedSeed } from './order/start.js';
import { SystematicOrder, type OrderEntry } from './order/systematic.js';
import type { RankedSeed } from './seeds.js';

/** How many times as often stacked cases start from a central seed as from another. */
const CENTRAL_WEIGHT = 4;

export class SeedCases {
  readonly plan: SystematicOrder<PreparedSeed>;
  /** What stacked cases start from. The central seeds are in it several times. */
  readonly starts: PreparedSeed[] = [];
  /** The roles that some seed has by itself. */
  readonly usualRoles: ReadonlySet<string>;

  constructor(seeds: readonly RankedSeed[], catalogue: Catalogue, randomSeed: number) {
    const planner = new RoundPlanner();
    const entries: OrderEntry<PreparedSeed>[] = [];
    for (const seed of seeds) {
      const start = new PreparedSeed(seed, catalogue, planner.roles);
      if (start.sites.length > 0)
        this.starts.push(...Array<PreparedSeed>(seed.isCentral ? CENTRAL_WEIGHT : 1).fill(start));
      for (const site of start.sites) {
        const rounds = planner.roundsOf(site, seed.isCentral);
        if (rounds.length > 0) entries.push(start.entryOf(site, rounds));
      }
    }
    this.plan = new SystematicOrder(entries, seededRandom(randomSeed));
    this.usualRoles = planner.present;
  }
}
