// The random steps of stacked cases.
import { entryOf } from '../support/maps.js';
import { pick, scramble, type Random } from '../support/random.js';
import type { Change } from './change.js';
import type { Step } from './recipe.js';
import { Stage, type Site } from './site.js';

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
const HAND_SIZE = 32;

interface Urn {
  readonly cheap: Change[];
  readonly all: Change[];
}

function urnOf(changes: readonly Change[]): Urn {
  const urn: Urn = { cheap: [], all: [] };
  for (const change of changes) {
    const isCheap = !COSTLY.test(change.label);
    for (let left = TIER_WEIGHTS[change.tier]!; left > 0; left--) {
      urn.all.push(change);
      if (isCheap) urn.cheap.push(change);
    }
  }
  return urn;
}

const urns = new WeakMap<readonly Change[], Urn>();

function sharedUrnOf(changes: readonly Change[]): Urn {
  return entryOf(urns, changes, () => urnOf(changes));
}

/** A site, and its urn once it has been drawn. */
interface Lot {
  readonly site: Site;
  urn: Urn | undefined;
}

export class Draw {
  private readonly pools: Lot[][];

  constructor(
    sites: readonly Site[],
    private readonly chosen: (changes: readonly Change[]) => readonly Change[],
  ) {
    this.pools = STAGE_WEIGHTS.flatMap((weight, stage: Stage) => {
      const all = sites.filter((site) => site.stage === stage).map((site): Lot => ({ site, urn: undefined }));
      // The parts that a seed lacks far outnumber those that it has, so the nearer ones get pools of their own.
      const near = (distance: number): Lot[] =>
        all.filter(({ site }) => site.distance <= distance && site.isProcedural);
      const pools = (stage === Stage.model ? [near(0), near(1), near(2), all] : [all]).filter(
        ({ length }) => length > 0,
      );
      return pools.length > 0 ? Array.from({ length: weight }, (_, index) => pools[index % pools.length]!) : [];
    });
  }

  /** Any change at one of the sites that the number `hand` stands for. There must be a site. */
  step(hand: number, random: Random): Step {
    const bits = scramble(hand + Math.floor(random() * HAND_SIZE)) >>> 2;
    const pool = this.pools[bits % this.pools.length]!;
    const lot = pool[(scramble(bits) >>> 2) % pool.length]!;
    const { site } = lot;
    const urn = (lot.urn ??= sharedUrnOf(this.chosen(site.changes)));
    return { site, change: pick(urn.cheap.length === 0 || random() < COSTLY_SHARE ? urn.all : urn.cheap, random) };
  }
}
