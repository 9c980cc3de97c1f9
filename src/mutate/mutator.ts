import type { Encoding } from '../h248/codec.js';
import { CODECS, type Codecs } from '../h248/codecs.js';
import type { Message } from '../h248/model/message.js';
import { pick, scramble, seededRandom, type Random } from '../support/random.js';
import type { Case, CaseSender, Seed } from './case.js';
import { Catalogue } from './catalogue.js';
import { memoised } from './change.js';
import { GROUPS, type MutatorGroup } from './groups.js';
import {
  CombinedSites,
  namedValuesOf,
  rawWordStep,
  siblingsOf,
  wordPlacesOf,
  wordStep,
  type Siblings,
  type WordPlace,
} from './order/combinations.js';
import { EdgeCorpus } from './order/edge-corpus.js';
import { addStep, applySteps, MadeCase, PreparedSeed, type Recipe } from './order/recipe.js';
import { RoundPlanner, roundsInReply, SystematicOrder, type OrderEntry } from './order/systematic.js';
import {
  chooseSeeds,
  seedFrom,
  type RankedSeed,
  type SeedChoice,
  type SeedSettings,
  type UnusableSeed,
  type UserSeed,
} from './seeds.js';
import { Draft, type Mutation } from './site.js';

/** Stacked cases start from a central seed this many times as often as from another. */
const CENTRAL_WEIGHT = 4;

class SeedCases {
  readonly plan: SystematicOrder<PreparedSeed>;
  readonly starts: PreparedSeed[] = [];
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

interface MutatorOptions {
  encoding: Encoding;
  codecs?: Codecs;
  seed: number;
  seeds?: readonly UserSeed[];
  gateways?: SeedSettings;
  groups?: readonly MutatorGroup[];
  maxBytes?: number;
}

/** The progress of `vary` through the messages of one outline. */
interface Variations {
  readonly start: PreparedSeed;
  readonly plan: SystematicOrder<PreparedSeed>;
  turn: number;
}

/** This fits a UDP datagram, and M3UA with its headers. */
const DEFAULT_MAX_BYTES = 65_400;
const MAX_CORPUS = 512;
/** This many stacked cases in a row share a seed and a subset of its sites, which then stay in the CPU's cache. */
const RUN_LENGTH = 512;
const MAX_STEPS = 8;
/** All cases built on a longer one would be slow. */
const MAX_FAVOURED_BYTES = 1500;
const MAX_OUTLINES = 128;
const MAX_ATTEMPTS = 20;
/** This many pairs in a row share a seed. */
const PAIRS_RUN = 8;
/** Pairs from this number up stand in for other cases. */
export const STACKED_PAIRS = 2 ** 30;
const LIKELY_PLACES = 8;

/** Names a message's first transaction, command and descriptors, such as `reply.auditValue.packages`. */
function outlineOf({ transactions }: Message): string {
  const transaction = transactions?.[0];
  if (!transaction || !('actions' in transaction || 'error' in transaction)) return transaction?.kind ?? 'error';
  const command = transaction.actions?.[0]?.commands[0];
  if (!command) return `${transaction.kind}.${transaction.actions ? 'context' : 'error'}`;
  let outline = `${transaction.kind}.${command.kind}`;
  if ('contextTerminations' in command && command.contextTerminations) outline += '.context';
  if ('error' in command && command.error) outline += '.error';
  if ('descriptors' in command) for (const { kind } of command.descriptors ?? []) outline += `.${kind}`;
  return outline;
}

/** Makes the cases of levels 1 to 3. Its tables are built on first use. */
export class Mutator {
  private readonly draft: Draft;
  private readonly catalogue: Catalogue;
  private readonly maxBytes: number;
  private readonly corpus: Recipe[] = [];
  private readonly varied = new Map<string, Variations>();
  private choice: SeedChoice | undefined = undefined;
  private planned: SeedCases | undefined = undefined;
  private favoured = 0;
  private readonly combined = memoised((start: PreparedSeed) => new CombinedSites(start, this.catalogue.chosen));
  private requests: CombinedSites[] | undefined = undefined;
  private siblings: Siblings[] | undefined = undefined;
  private places: WordPlace[] | undefined = undefined;
  private namedValues: ReturnType<typeof namedValuesOf> | undefined = undefined;
  private readonly kept = new EdgeCorpus();

  constructor(private readonly options: MutatorOptions) {
    const codecs = options.codecs ?? CODECS;
    this.draft = new Draft(codecs[options.encoding]);
    this.catalogue = new Catalogue(this.draft.codec, codecs.packages, options.groups ?? GROUPS);
    this.maxBytes = options.maxBytes ?? DEFAULT_MAX_BYTES;
  }

  /** Cases below this number depend only on the options, the number and the sender. */
  get systematicCount(): number {
    return this.systematic.plan.length;
  }

  /** The chosen groups have no mutator for this encoding, so there are no cases. */
  get isEmpty(): boolean {
    return this.systematicCount === 0;
  }

  get unusableSeeds(): readonly UnusableSeed[] {
    return this.seeds.unusable;
  }

  seedOf(number: number): Seed {
    const { plan } = this.systematic;
    return (number < plan.length ? plan.entryAt(number).owner : this.recipeOf(number).start).seed;
  }

  caseAt(number: number, sender: CaseSender): Case {
    const { plan } = this.systematic;
    if (number >= plan.length) {
      const recipe = this.recipeOf(number);
      return this.stack(recipe, recipe.start.bind(sender), number);
    }
    const start = plan.entryAt(number).owner;
    const message = start.bind(sender);
    // If the change cannot be encoded, two random changes replace it.
    return this.make(start, [plan.stepAt(number)], message) ?? this.stack(start, message, number, 2);
  }

  /** Makes stacked cases build on a case from `caseAt` that drew a new kind of reply. */
  favour(found: Case): void {
    if (!(found instanceof MadeCase) || !this.planned?.starts.includes(found.start)) return;
    const { start, steps, bytes } = found;
    if (steps.length < MAX_STEPS && bytes.length <= MAX_FAVOURED_BYTES)
      this.corpus[this.favoured++ % MAX_CORPUS] = { start, steps };
  }

  /**
   * Gives two to five fields of a gateway's request unusual values, and so tries up to ten pairs. One case in four
   * changes the fields of one record, in any seed.
   */
  pairAt(number: number, sender: CaseSender): Case {
    const random = seededRandom(this.options.seed, 6, number);
    const siblings = (this.siblings ??= siblingsOf([...new Set(this.systematic.starts)]));
    const record = random() < 1 / 4 ? pick(siblings, random) : undefined;
    if (record) return this.combine(record.start, record.steps(this.catalogue.chosen, random), sender, number, 'pairs');
    const { requestSeeds } = this;
    const sites = requestSeeds[scramble(Math.floor(number / PAIRS_RUN) ^ this.options.seed) % requestSeeds.length]!;
    const steps: Mutation[] = [];
    sites.addValues(steps, 2 + Math.floor(4 * random()), random);
    return this.combine(sites.start, steps, sender, number, 'pairs');
  }

  /** Puts a word in each place in turn. Later turns put it anywhere, beside unusual values, and with one of the `others`. */
  wordAt(word: string, turn: number, sender: CaseSender, others: readonly string[] = []): Case {
    const places = (this.places ??= wordPlacesOf(this.requestSeeds));
    const random = seededRandom(this.options.seed, 7, turn, word.length);
    const paired =
      turn >= places.length &&
      others.length > 0 &&
      turn % 3 === 0 &&
      this.twoWords(word, pick(others, random), sender, random);
    if (paired) return paired;
    const place = places[turn] ?? pick(places, random);
    const start = place?.start ?? this.requestSeeds[0]!.start;
    const steps = place && (turn < places.length || random() < 0.5) ? [wordStep(place, word, this.isText)] : [];
    if (steps.length > 0 && turn >= places.length) this.combined(start).addValues(steps, 1, random);
    const made = steps.length > 0 ? this.make(start, steps, start.bind(sender), 'words') : undefined;
    const raw = made ? undefined : rawWordStep(start, word, this.isText, random);
    return made ?? this.combine(start, raw ? [raw] : [], sender, turn, 'words');
  }

  /** Adds a case that reached new edges of the target to those that `evolve` builds on. */
  keep(found: Case, hasNewEdge: boolean): boolean {
    if (!(found instanceof MadeCase) || !this.planned?.starts.includes(found.start)) return false;
    return found.bytes.length > MAX_FAVOURED_BYTES || this.kept.add(found, this.combined(found.start), hasNewEdge);
  }

  /** Adds a change to a kept case. */
  evolve(number: number, nextWord: () => string, sender: CaseSender): Case {
    const recipe = this.kept.next(nextWord, this.isText, seededRandom(this.options.seed, 8, number));
    return recipe
      ? this.combine(recipe.start, recipe.steps, sender, number)
      : this.pairAt(STACKED_PAIRS + number, sender);
  }

  /** Mutates a copy of a live message: with each systematic change for its outline in turn, then with stacked ones. */
  vary(message: Message): Case {
    const variations = this.variationsOf(message);
    const { start, plan } = variations;
    while (variations.turn < plan.length) {
      const made = this.make(start, [plan.stepAt(variations.turn)], message);
      // This throws if the message itself cannot be encoded, which saves the change for the next message.
      if (!made) this.draft.codec.encode(message);
      variations.turn++;
      if (made) return made;
    }
    return this.stack(start, message, variations.turn++);
  }

  /** The messages of all seeds. */
  get seedMessages(): Message[] {
    return this.seeds.seeds.map(({ message }) => message);
  }

  private get isText(): boolean {
    return this.options.encoding !== 'ber';
  }

  /** The seeds that a target acts on: a gateway's requests, and the user's messages. */
  private get requestSeeds(): CombinedSites[] {
    if (this.requests) return this.requests;
    const starts = [...new Set(this.systematic.starts)];
    const requests = starts.filter(({ seed, isOneRequest }) => seed.isCentral && isOneRequest);
    return (this.requests = (requests.length > 0 ? requests : starts).map(this.combined));
  }

  /** Makes one word the name and the other its value, or puts both in one field. */
  private twoWords(word: string, other: string, sender: CaseSender, random: Random): Case | undefined {
    const { isText } = this;
    const named = random() < 0.5 ? pick((this.namedValues ??= namedValuesOf(this.requestSeeds)), random) : undefined;
    const place = named ?? pick(this.places!.slice(0, LIKELY_PLACES), random);
    if (!place) return undefined;
    const steps =
      'name' in place
        ? [
            wordStep({ site: place.name, isAppended: false }, word, isText),
            wordStep({ site: place.value, isAppended: false }, other, isText),
          ]
        : [wordStep(place, `${word}${pick([' ', '=', ':'], random)}${other}`, isText)];
    return this.make(place.start, steps, place.start.bind(sender), 'words');
  }

  /** If the steps cannot be encoded, two random changes replace them. */
  private combine(
    start: PreparedSeed,
    steps: Mutation[],
    sender: CaseSender,
    number: number,
    group?: Case['group'],
  ): Case {
    const message = start.bind(sender);
    return (
      (steps.length > 0 ? this.make(start, steps, message, group) : undefined) ?? this.stack(start, message, number, 2)
    );
  }

  private get seeds(): SeedChoice {
    return (this.choice ??= chooseSeeds(this.draft.codec, this.options.seeds ?? [], this.options.gateways));
  }

  private get systematic(): SeedCases {
    return (this.planned ??= new SeedCases(this.seeds.seeds, this.catalogue, this.options.seed));
  }

  private variationsOf(message: Message): Variations {
    const outline = outlineOf(message);
    let variations = this.varied.get(outline);
    if (variations) return variations;
    if (this.varied.size === MAX_OUTLINES) this.varied.delete(this.varied.keys().next().value!);
    const start = new PreparedSeed(seedFrom(outline, message, false), this.catalogue);
    const { usualRoles } = this.systematic;
    const roles = new Set<string>();
    const entries = start.sites.map((site) => {
      const isRepeated = roles.size === roles.add(site.role).size;
      return start.entryOf(site, roundsInReply(site, isRepeated, usualRoles.has(site.role)));
    });
    this.varied.set(
      outline,
      (variations = { start, plan: new SystematicOrder(entries, seededRandom(this.options.seed)), turn: 0 }),
    );
    return variations;
  }

  /** Returns random bits that are the same for RUN_LENGTH cases in a row. */
  private runOf(number: number): number {
    return scramble(scramble(Math.floor(number / RUN_LENGTH) | 0) ^ this.options.seed) >>> 2;
  }

  /** Half of the runs build on a favoured case, once there is one. */
  private recipeOf(number: number): Recipe {
    const bits = this.runOf(number);
    const recipes = bits & 1 && this.corpus.length > 0 ? this.corpus : this.systematic.starts;
    return recipes[(bits >> 1) % recipes.length]!;
  }

  /** Adds random changes. If the chosen groups have none for this message, it is returned unchanged. */
  private stack({ start, steps: first }: Recipe, message: Message, number: number, wanted?: number): Case {
    const random = seededRandom(this.options.seed, number, Math.floor(number / 2 ** 32));
    const share = random();
    const count = wanted ?? (first.length > 0 ? 1 + Math.floor(2 * share) : 2 + Math.floor(4 * share * share * share));
    const subset = this.runOf(number);
    for (let attempt = 0; start.sites.length > 0 && attempt < MAX_ATTEMPTS; attempt++) {
      const steps = first.slice();
      for (let left = Math.max(1, count - (attempt >> 2)); left > 0; left--)
        addStep(steps, start.draw.step(subset, random));
      const made = this.make(start, steps, message);
      if (made) return made;
    }
    const name = `${start.seed.name}/unchanged`;
    return {
      name,
      nameParts: [name],
      group: this.options.groups?.[0] ?? 'bytes',
      mutator: 'none',
      field: 'Message',
      bytes: this.draft.codec.encode(message),
      plainlyInvalid: false,
    };
  }

  /** Returns nothing if the result cannot be encoded, or is too long. */
  private make(start: PreparedSeed, steps: Mutation[], message: Message, group?: Case['group']): Case | undefined {
    this.draft.start(message, message === start.own);
    const bytes = applySteps(steps, this.draft);
    return bytes && bytes.length <= this.maxBytes ? new MadeCase(start, steps, bytes, group) : undefined;
  }
}
