import { EncodeError } from '../../h248/errors.js';
import type { Message } from '../../h248/model/message.js';
import { entryOf } from '../../support/entry-of.js';
import { pick, scramble, type Random } from '../../support/random.js';
import { binderOf, type Case, type CaseSender } from '../case.js';
import type { Catalogue } from '../catalogue.js';
import type { SiteChange } from '../change.js';
import type { MutatorGroup } from '../groups.js';
import type { RankedSeed } from '../seeds.js';
import { SiteStage, type Draft, type Mutation, type Site } from '../site.js';
import { spanOf, type OrderEntry, type Rounds } from './systematic.js';

// The random steps of stacked cases.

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

/** A seed made ready for use. It is also the recipe that has no steps yet. */
export class PreparedSeed implements Recipe {
  readonly start: PreparedSeed = this;
  readonly steps: readonly Mutation[] = [];
  /** A copy of the seed's message that nothing else sees. The sites lie in it. */
  readonly own: Message;
  readonly sites: Site[];
  /** Gives `own`, with the sender's ids. */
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

/** How to make a case, for any sender. */
export interface Recipe {
  readonly start: PreparedSeed;
  readonly steps: readonly Mutation[];
}

/**
 * Keeps the steps in the order of their stages, and in the model the inner ones first, so that a list is repeated with
 * what was done to its elements. Only one step can do the encoding, so a second takes the place of the first.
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
  readonly group: MutatorGroup;
  readonly mutator: string;
  readonly field: string;
  readonly plainlyInvalid: boolean;

  constructor(
    readonly start: PreparedSeed,
    readonly steps: readonly Mutation[],
    readonly bytes: Uint8Array,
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
    this.group = change.group;
    this.mutator = change.mutator;
    this.field = site.field;
    // Whatever else is in the message may be executed, and a second change may undo the first.
    this.plainlyInvalid = change.breaks && site.isEssential && steps.length === 1 && start.isOneRequest;
  }

  get name(): string {
    return this.nameParts.join('');
  }
}

/** Gives nothing if the result has no form in the encoding. */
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
