import { EncodeError } from '../../h248/errors.js';
import type { Message } from '../../h248/model/message.js';
import { entryOf } from '../../support/maps.js';
import { pick, scramble, type Random } from '../../support/random.js';
import { binderOf, type Case, type CaseSender } from '../case.js';
import type { Catalogue } from '../catalogue.js';
import type { SiteChange } from '../change.js';
import type { RankedSeed } from '../seeds.js';
import { SiteStage, type Draft, type Mutation, type Site } from '../site.js';
import { spanOf, type OrderEntry, type Rounds } from './systematic.js';

/** The weight of each stage in a random step. Most steps keep the message well formed, to get past the decoder. */
const STAGE_WEIGHTS = [16, 1, 2, 1];
const TIER_WEIGHTS = [3, 2, 1];
/** A change that adds a thousand octets or many copies takes as long as dozens of cases, here and in the target. */
export const COSTLY =
  /\(\d{4,}\)|^\/(?:repeat|extend|nest[\w-]*):(?:[2-9]\d|\d{3})|^\/(?:pad-\w+|resize|content|open):\d{4}|\d{3}-times|-(?:many|deep)-|:longest/;
const COSTLY_SHARE = 1 / 16;
/** Steps are drawn from this many sites. With all of a seed's, cache misses would take most of the time. */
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

interface Candidate {
  readonly site: Site;
  weighted: Weighted | undefined;
}

class Draw {
  private readonly pools: Candidate[][];

  constructor(
    sites: readonly Site[],
    private readonly chosen: (changes: readonly SiteChange[]) => readonly SiteChange[],
  ) {
    this.pools = STAGE_WEIGHTS.flatMap((weight, stage: SiteStage) => {
      const all = sites
        .filter((site) => site.stage === stage)
        .map((site): Candidate => ({ site, weighted: undefined }));
      // A seed lacks far more parts than it has, so the sites near its own parts get separate pools.
      const near = (distance: number): Candidate[] =>
        all.filter(({ site }) => site.distance <= distance && site.isProcedural);
      const pools = (stage === SiteStage.model ? [near(0), near(1), near(2), all] : [all]).filter(
        ({ length }) => length > 0,
      );
      return pools.length > 0 ? Array.from({ length: weight }, (_, index) => pools[index % pools.length]!) : [];
    });
  }

  /** Picks a random change at one of the sites that the number `subset` selects. */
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

/** A seed with its sites. It also serves as the recipe with no steps. */
export class PreparedSeed implements Recipe {
  readonly start: PreparedSeed = this;
  readonly steps: readonly Mutation[] = [];
  /** A private copy of the seed's message, which the sites point into. */
  readonly own: Message;
  readonly sites: Site[];
  readonly bind: (sender: CaseSender) => Message;
  readonly isOneRequest: boolean;
  private drawn: Draw | undefined = undefined;

  constructor(
    readonly seed: RankedSeed,
    private readonly catalogue: Catalogue,
    knownRoles?: ReadonlySet<string>,
  ) {
    const { transactions } = seed.message;
    this.own = catalogue.copyOf(seed.message);
    this.sites = catalogue.sitesOf(this.own, knownRoles);
    this.bind = binderOf(this.own);
    this.isOneRequest = transactions?.length === 1 && transactions[0]!.kind === 'request';
  }

  get draw(): Draw {
    return (this.drawn ??= new Draw(this.sites, this.catalogue.chosen));
  }

  entryOf(site: Site, rounds: Rounds): OrderEntry<PreparedSeed> {
    const changes = this.catalogue.chosen(site.changes);
    return { owner: this, site, changes, rounds, span: spanOf(site, this.seed.isCentral) };
  }
}

/** Describes how to make a case, for any sender. */
export interface Recipe {
  readonly start: PreparedSeed;
  readonly steps: readonly Mutation[];
}

/**
 * Inserts a step in order of stage, and inner fields first, so that a repeated list has its mutated elements. Only one
 * step can do the encoding, so a second replaces the first.
 */
export function addStep(steps: Mutation[], step: Mutation): void {
  const { stage, depth } = step.site;
  let at = 0;
  for (; at < steps.length; at++) {
    const { site } = steps[at]!;
    if (stage === SiteStage.encoding && site.stage === stage) {
      steps[at] = step;
      return;
    }
    if (site.stage > stage || (site.stage === stage && site.depth < depth)) break;
  }
  for (let to = steps.length; to > at; to--) steps[to] = steps[to - 1]!;
  steps[at] = step;
}

export class MadeCase implements Case, Recipe {
  readonly nameParts: string[];
  readonly group: Case['group'];
  readonly mutator: string;
  readonly field: string;
  readonly plainlyInvalid: boolean;

  constructor(
    readonly start: PreparedSeed,
    readonly steps: readonly Mutation[],
    readonly bytes: Uint8Array,
    group?: Case['group'],
  ) {
    const parts = (this.nameParts = new Array<string>(1 + 3 * steps.length));
    parts[0] = start.seed.name;
    for (let index = 0; index < steps.length; index++) {
      const { site, change } = steps[index]!;
      parts[3 * index + 1] = index === 0 ? '/' : '+';
      parts[3 * index + 2] = site.path;
      parts[3 * index + 3] = change.label;
    }
    const { site, change } = steps[steps.length - 1]!;
    this.group = group ?? change.group;
    this.mutator = change.mutator;
    this.field = site.field;
    // The target may execute another transaction in the message, and a second change may undo the first.
    this.plainlyInvalid = change.breaks && site.isEssential && steps.length === 1 && start.isOneRequest;
  }

  get name(): string {
    return this.nameParts.join('');
  }
}

/** Returns nothing if the result cannot be encoded. */
export function applySteps(steps: readonly Mutation[], draft: Draft): Buffer | undefined {
  try {
    for (const { site, change } of steps) site.apply(draft, change.edit);
    return draft.bytes;
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  } finally {
    draft.restore();
  }
}
