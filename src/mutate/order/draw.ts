// The random steps of stacked cases.
import { entryOf } from '../../support/entry-of.js';
import { pick, scramble, type Random } from '../../support/random.js';
import type { SiteChange } from '../change.js';
import { SiteStage, type Site } from '../site.js';
import type { Mutation } from './recipe.js';

/** How often a step is of each stage. Most keep the message well formed, so that it gets past the decoder. */
const STAGE_WEIGHTS = [16, 1, 2, 1];
/** How often a change of each tier is drawn. */
const TIER_WEIGHTS = [3, 2, 1];
/** A thousand octets, or more than a few copies: that takes as long as dozens of cases, here and in the target. */
const COSTLY =
  /\(\d{4,}\)|^\/(?:repeat|extend|nest[\w-]*):(?:[2-9]\d|\d{3})|^\/(?:pad-\w+|resize|content|open):\d{4}|\d{3}-times|-(?:many|deep)-|:longest/;
/** The share of the steps that may be costly. */
const COSTLY_SHARE = 1 / 16;
/** The sites in one hand. Drawing each step from all of a seed's would take most of a case's time in cache misses. */
const SUBSET_SIZE = 32;

interface Weighted {
  readonly cheap: SiteChange[];
  readonly all: SiteChange[];
}

function weightedOf(changes: readonly SiteChange[]): Weighted {
  const weighted: Weighted = { cheap: [], all: [] };
  for (const change of changes) {
    const isCheap = !COSTLY.test(change.label);
    for (let left = TIER_WEIGHTS[change.tier]!; left > 0; left--) {
      weighted.all.push(change);
      if (isCheap) weighted.cheap.push(change);
    }
  }
  return weighted;
}

const weightings = new WeakMap<readonly SiteChange[], Weighted>();

function cachedWeightedOf(changes: readonly SiteChange[]): Weighted {
  return entryOf(weightings, changes, () => weightedOf(changes));
}

/** A site, and its urn once it has been drawn. */
interface Candidate {
  readonly site: Site;
  weighted: Weighted | undefined;
}

export class Draw {
  private readonly pools: Candidate[][];

  constructor(
    sites: readonly Site[],
    private readonly chosen: (changes: readonly SiteChange[]) => readonly SiteChange[],
  ) {
    this.pools = STAGE_WEIGHTS.flatMap((weight, stage: SiteStage) => {
      const all = sites
        .filter((site) => site.stage === stage)
        .map((site): Candidate => ({ site, weighted: undefined }));
      // The parts that a seed lacks far outnumber those that it has, so the nearer ones get pools of their own.
      const near = (distance: number): Candidate[] =>
        all.filter(({ site }) => site.distance <= distance && site.isProcedural);
      const pools = (stage === SiteStage.model ? [near(0), near(1), near(2), all] : [all]).filter(
        ({ length }) => length > 0,
      );
      return pools.length > 0 ? Array.from({ length: weight }, (_, index) => pools[index % pools.length]!) : [];
    });
  }

  /** Any change at one of the sites that the number `hand` stands for. There must be a site. */
  step(subset: number, random: Random): Mutation {
    const bits = scramble(subset + Math.floor(random() * SUBSET_SIZE)) >>> 2;
    const pool = this.pools[bits % this.pools.length]!;
    const candidate = pool[(scramble(bits) >>> 2) % pool.length]!;
    const { site } = candidate;
    const weighted = (candidate.weighted ??= cachedWeightedOf(this.chosen(site.changes)));
    return {
      site,
      change: pick(weighted.cheap.length === 0 || random() < COSTLY_SHARE ? weighted.all : weighted.cheap, random),
    };
  }
}
