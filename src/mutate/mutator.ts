import type { Codec, Encoding } from '../h248/codec.js';
import { CODECS, type Codecs } from '../h248/codecs.js';
import { EncodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';
import { seededRandom, type Random } from '../support/random.js';
import { bind } from './bind.js';
import type { Case, Seed, Sender } from './case.js';
import { Catalogue, pick } from './catalogue.js';
import { GROUPS, type Group } from './groups.js';
import { outlineOf } from './outline.js';
import { Novelty, Plan, roundsInReply, type Entry } from './plan.js';
import { cook, MadeCase, withStep, type Recipe, type Step } from './recipe.js';
import { builtInSeeds, seedFrom, type RankedSeed } from './seeds.js';
import { memoised, spelled, Stage, type Site } from './site.js';

export interface MutatorOptions {
  encoding: Encoding;
  codecs?: Codecs;
  /** The run's random seed. */
  seed: number;
  /** The user's own messages, besides the built-in seeds. */
  seeds?: readonly { name: string; message: Message }[];
  /** All of them, if left out. */
  groups?: readonly Group[];
  /** The longest message that the link carries. */
  maxBytes?: number;
}

export interface UnusableSeed {
  name: string;
  reason: string;
}

interface Systematic {
  plan: Plan<RankedSeed>;
  /** What stacked cases start from. The central seeds are in it several times. */
  starts: RankedSeed[];
  unusable: UnusableSeed[];
}

/** What is kept for the messages of one outline that are given to `vary` and `mutate`. */
interface Given {
  seed: RankedSeed;
  sites: Site[];
  draw: ((random: Random) => Step) | undefined;
  plan?: Plan<RankedSeed>;
  turn: number;
}

/** What fits a UDP datagram, and M3UA with its headers. */
const DEFAULT_MAX_BYTES = 65_400;
const MAX_CORPUS = 512;
/** Stacked cases in a row that have the same start, whose sites then stay in the processor's cache. */
const RUN_LENGTH = 32;
const MAX_STEPS = 8;
const MAX_OUTLINES = 128;
/** A capture has the same few messages over and over. These many of each outline, and in all, become seeds. */
const MAX_ALIKE = 3;
const MAX_OWN_SEEDS = 200;
const MAX_ATTEMPTS = 20;

/** Makes the cases of levels 1 to 3. It works out nothing until it is asked. */
export class Mutator {
  private readonly codec: Codec;
  private readonly catalogue: Catalogue;
  private readonly corpus: Recipe[] = [];
  private readonly given = new Map<string, Given>();
  private readonly drawFor = memoised((seed: RankedSeed) =>
    this.catalogue.stepsFrom(this.catalogue.sitesOf(seed.message)),
  );
  private planned: Systematic | undefined;
  private favoured = 0;

  constructor(private readonly options: MutatorOptions) {
    const codecs = options.codecs ?? CODECS;
    this.codec = codecs[options.encoding];
    this.catalogue = new Catalogue(this.codec, codecs.packages, options.groups ?? GROUPS);
  }

  /** Cases below this number depend on nothing but the options, the number and the sender. */
  get systematicCount(): number {
    return this.systematic.plan.length;
  }

  /** The chosen groups have no mutator for messages in this encoding, so no case may be asked for. */
  get isEmpty(): boolean {
    return this.systematicCount === 0;
  }

  /** The user's seeds that have no form in the run's encoding. */
  get unusableSeeds(): readonly UnusableSeed[] {
    return this.systematic.unusable;
  }

  /** What case `number` starts from, for choosing a gateway to send it. */
  seedOf(number: number): Seed {
    const { plan } = this.systematic;
    return number < plan.length ? plan.entryAt(number).owner : this.startOf(number).seed;
  }

  caseAt(number: number, sender: Sender): Case {
    const { plan } = this.systematic;
    if (number >= plan.length) {
      const random = this.randomFor(number);
      const start = this.startOf(number);
      const count = start.steps.length > 0 ? 1 + Math.floor(random() * 2) : 2 + Math.floor(random() ** 2 * 4);
      return this.stack(start, bind(start.seed.message, sender), this.drawFor(start.seed), count, random);
    }
    const seed = plan.entryAt(number).owner;
    const message = bind(seed.message, sender);
    // Some changes have no form in this encoding. Two random ones take the place of each.
    return (
      this.planCase(plan, number, message) ??
      this.stack({ seed, steps: [] }, message, this.drawFor(seed), 2, this.randomFor(number))
    );
  }

  /** Says that a case from `caseAt` drew a new kind of reply, so that stacked cases build on it. */
  favour(found: Case): void {
    if (!(found instanceof MadeCase) || !this.planned?.starts.includes(found.recipe.seed)) return;
    if (found.recipe.steps.length < MAX_STEPS) this.corpus[this.favoured++ % MAX_CORPUS] = found.recipe;
  }

  /** The next systematic change for messages of this one's outline, and stacked ones after those. For replies. */
  vary(message: Message): Case {
    const given = this.givenFor(message);
    const plan = (given.plan ??= this.planFor(given));
    while (given.turn < plan.length) {
      const made = this.planCase(plan, given.turn++, message);
      if (made) return made;
    }
    const random = this.randomFor(given.turn++);
    return this.stack({ seed: given.seed, steps: [] }, message, given.draw, 2 + Math.floor(random() * 3), random);
  }

  /** One random change to a valid message, which is left as it is. */
  mutate(message: Message, random: Random): Case {
    const { seed, draw } = this.givenFor(message);
    return this.stack({ seed, steps: [] }, message, draw, 1, random);
  }

  private get systematic(): Systematic {
    return (this.planned ??= this.planSeeds());
  }

  private planSeeds(): Systematic {
    const unusable: UnusableSeed[] = [];
    const builtIn = builtInSeeds();
    const seeds = [
      ...builtIn.filter(({ isCentral }) => isCentral),
      ...this.ownSeeds(unusable),
      ...builtIn.filter(({ isCentral }) => !isCentral),
    ];
    const novelty = new Novelty();
    const entries: Entry<RankedSeed>[] = [];
    const starts: RankedSeed[] = [];
    for (const seed of seeds) {
      if (this.refusalOf(seed.message) !== undefined) continue;
      const sites = this.catalogue.sitesOf(seed.message, novelty.roles);
      if (sites.length > 0) starts.push(...Array<RankedSeed>(seed.isCentral ? 4 : 1).fill(seed));
      for (const site of sites) {
        const rounds = novelty.roundsOf(site, seed.isCentral);
        if (rounds) entries.push(this.entryOf(seed, site, rounds));
      }
    }
    return { plan: new Plan(entries, seededRandom(this.options.seed)), starts, unusable };
  }

  private ownSeeds(unusable: UnusableSeed[]): RankedSeed[] {
    const counts = new Map<string, number>();
    const byRank: RankedSeed[][] = Array.from({ length: MAX_ALIKE }, () => []);
    for (const { name, message } of this.options.seeds ?? []) {
      const reason = this.refusalOf(message);
      if (reason !== undefined) {
        unusable.push({ name, reason });
        continue;
      }
      const outline = outlineOf(message, true);
      const count = counts.get(outline) ?? 0;
      counts.set(outline, count + 1);
      byRank[count]?.push(seedFrom(name.replace(/[^!-~]/g, spelled), message, true));
    }
    return byRank.flat().slice(0, MAX_OWN_SEEDS);
  }

  private refusalOf(message: Message): string | undefined {
    try {
      this.codec.encode(message);
      return undefined;
    } catch (error) {
      if (error instanceof EncodeError) return error.message;
      throw error;
    }
  }

  private entryOf(owner: RankedSeed, site: Site, [first, last]: readonly [number, number]): Entry<RankedSeed> {
    return {
      owner,
      site,
      changes: this.catalogue.chosen(site.changes),
      first,
      last,
      isUrgent: site.isOncePerField ?? (owner.isCentral && site.stage === Stage.model && site.isProcedural),
    };
  }

  private givenFor(message: Message): Given {
    const outline = outlineOf(message, false);
    let given = this.given.get(outline);
    if (given) return given;
    if (this.given.size === MAX_OUTLINES) this.given.delete(this.given.keys().next().value!);
    const sites = this.catalogue.sitesOf(message);
    given = { seed: seedFrom(outline, message, true), sites, draw: this.catalogue.stepsFrom(sites), turn: 0 };
    this.given.set(outline, given);
    return given;
  }

  private planFor({ seed, sites }: Given): Plan<RankedSeed> {
    const roles = new Set<string>();
    const entries = sites.flatMap((site) => {
      const rounds = roundsInReply(site, roles.has(site.role));
      roles.add(site.role);
      return rounds ? [this.entryOf(seed, site, rounds)] : [];
    });
    return new Plan(entries, seededRandom(this.options.seed));
  }

  private planCase(plan: Plan<RankedSeed>, number: number, message: Message): Case | undefined {
    const { owner, site } = plan.entryAt(number);
    return this.cook({ seed: owner, steps: [{ site, change: plan.changeAt(number) }] }, message);
  }

  private randomFor(number: number): Random {
    return seededRandom(this.options.seed, number, Math.floor(number / 2 ** 32));
  }

  private startOf(number: number): Recipe {
    const random = this.randomFor(-1 - Math.floor(number / RUN_LENGTH));
    if (random() < 0.5 && this.corpus.length > 0) return pick(this.corpus, random);
    return { seed: pick(this.systematic.starts, random), steps: [] };
  }

  /** Adds `count` random steps. If the chosen groups can do nothing to the message, it goes as it is. */
  private stack(start: Recipe, message: Message, draw: Given['draw'], count: number, random: Random): Case {
    for (let attempt = 0; draw && attempt < MAX_ATTEMPTS; attempt++) {
      let { steps } = start;
      for (let left = Math.max(1, count - (attempt >> 2)); left > 0; left--) steps = withStep(steps, draw(random));
      const made = this.cook({ seed: start.seed, steps }, message);
      if (made) return made;
    }
    const bytes = this.codec.encode(message);
    const group = this.options.groups?.[0] ?? 'bytes';
    return {
      name: `${start.seed.name}/unchanged`,
      group,
      mutator: 'none',
      field: 'Message',
      bytes,
      plainlyInvalid: false,
    };
  }

  private cook(recipe: Recipe, message: Message): Case | undefined {
    return cook(recipe, message, this.codec, this.options.maxBytes ?? DEFAULT_MAX_BYTES);
  }
}
