import { framingCount, type Framing } from '../../mutate/framing.js';
import { Mutator } from '../../mutate/mutator.js';
import type { UserSeed } from '../../mutate/seeds.js';
import { TRAITS } from '../../net/transport.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import type { Plan } from '../../profile/plan/plan.js';
import { shareOf, UNSPLIT, type Shard } from '../../support/shard.js';
import { UsageError } from '../../support/usage-error.js';
import type { CoverageLabel } from '../coverage.js';
import { spellName, type Name } from '../step.js';
import { chosenGroups, messageGroups } from './groups.js';
import { ReplyMutations } from './replies.js';
import { Sequences } from './sequences.js';

/**
 * `message` cases are of levels 1 to 3, from a gateway in service. `unusual` repeats them from other states. `settled`
 * cases come after the gateway has waited for the target's audits and calls.
 */
type Stream = 'message' | 'sequence' | 'unusual' | 'settled' | 'framing';

export interface CaseSlot {
  readonly number: number;
  readonly stream: Stream;
  readonly index: number;
}

export const BLOCK = 8;

// prettier-ignore
const PATTERN: readonly Stream[] = [
  'message', 'sequence', 'message', 'settled', 'message', 'message', 'unusual', 'message',
  'message', 'sequence', 'message', 'message', 'framing', 'message', 'message', 'message',
];

export class CaseOrder {
  private readonly pattern: Stream[];
  /** For each place in the pattern: how often its stream came before, and how often it comes in all. */
  private readonly ranks: [number, number][];
  private taken = 0;
  private readonly share: number;
  /** These blocks were handed out, but their session ended first. */
  private returned: CaseSlot[][] = [];

  constructor(
    streams: ReadonlySet<Stream>,
    private readonly shard: Shard,
    cases: number,
  ) {
    const pattern = (this.pattern = PATTERN.filter((stream) => streams.has(stream)));
    const countIn = (part: Stream[], stream: Stream): number => part.filter((each) => each === stream).length;
    this.ranks = pattern.map((stream, at) => [countIn(pattern.slice(0, at), stream), countIn(pattern, stream)]);
    this.share = shareOf(cases, shard);
  }

  slotAt(number: number): CaseSlot {
    const { pattern } = this;
    const block = Math.floor(number / BLOCK);
    const [rank, count] = this.ranks[block % pattern.length]!;
    const index = (Math.floor(block / pattern.length) * count + rank) * BLOCK + (number % BLOCK);
    return { number, stream: pattern[block % pattern.length]!, index };
  }

  /** Returns this shard's cases of the next block, which one gateway runs. It is empty at the end. */
  nextBlock(): CaseSlot[] {
    const slots = this.returned.shift() ?? [];
    if (slots.length > 0) return slots;
    const numberOf = (own: number): number => this.shard.index + own * this.shard.count;
    const end = (Math.floor(numberOf(this.taken) / BLOCK) + 1) * BLOCK;
    while (this.taken < this.share && numberOf(this.taken) < end) slots.push(this.slotAt(numberOf(this.taken++)));
    return slots;
  }

  giveBack(slots: CaseSlot[]): void {
    if (slots.length > 0) this.returned.push(slots);
  }
}

/** The framings that have mutators. */
const FRAMINGS: readonly Framing[] = ['tpkt', 'm3ua'];
/** Framing cases are few, and most cost a new connection. After this many passes, messages replace them. */
const FRAMING_PASSES = 4;
/** A random sequence takes as many messages as ten other cases. */
const RANDOM_SEQUENCES_EVERY = 4;
const MAX_REPLY_KINDS = 4096;

/** Holds all the cases of a run, and its position in them. It outlasts restarts of the target. */
export class CaseSource {
  readonly order: CaseOrder;
  readonly mutator: Mutator;
  readonly sequences: Sequences;
  readonly replies: ReplyMutations | undefined;
  readonly framing: Framing | undefined;
  private readonly replyKinds = new Set<string>();
  private retired: ReadonlySet<string> = new Set();

  constructor(plan: Plan, seeds: readonly UserSeed[], shard: Shard = UNSPLIT) {
    const { encoding, seed, transport, fuzz } = plan;
    const chosen = chosenGroups(fuzz);
    const { hasConnections, framing } = TRAITS[transport];
    const options = { encoding, seed, codecs: codecsFor(plan), gateways: plan.gateways };
    const mutator = (this.mutator = new Mutator({ ...options, seeds, groups: messageGroups(chosen) }));
    this.sequences = new Sequences(chosen, hasConnections, seed);
    this.framing = chosen.has('framing') ? FRAMINGS.find((name) => name === framing) : undefined;
    this.replies = chosen.has('replies')
      ? new ReplyMutations(mutator.isEmpty ? new Mutator(options) : mutator, hasConnections && chosen.has('link-drops'))
      : undefined;
    const streams = new Set<Stream>(mutator.isEmpty ? [] : ['message', 'unusual', 'settled']);
    if (this.replies) streams.add('settled');
    if (this.framing) streams.add('framing');
    if (!this.sequences.isEmpty) streams.add('sequence');
    if (streams.size === 0)
      throw new UsageError(`the chosen mutator groups have no case for the ${encoding} encoding over ${transport}`);
    this.order = new CaseOrder(streams, shard, fuzz.cases ?? Infinity);
  }

  /** Once a stream has run its systematic cases, stacked cases replace some or all of its turns. */
  isReplaced({ stream, index }: CaseSlot): boolean {
    if (this.mutator.isEmpty) return false;
    if (stream === 'framing') return index >= FRAMING_PASSES * framingCount(this.framing!);
    return (
      stream === 'sequence' && this.sequences.isRandom(index) && Math.floor(index / BLOCK) % RANDOM_SEQUENCES_EVERY > 0
    );
  }

  isNewKindOfReply(kind: string): boolean {
    const { replyKinds } = this;
    return replyKinds.size < MAX_REPLY_KINDS && replyKinds.size < replyKinds.add(kind).size;
  }

  /** Withholds the cases that would only find a known fault again, at the cost of a restart. */
  retire(keys: ReadonlySet<string>): void {
    this.retired = keys;
  }

  isRetired(name: Name, { field, mutator }: CoverageLabel): boolean {
    const { retired } = this;
    return (
      retired.size > 0 && (retired.has(spellName(name)) || retired.has(field) || retired.has(`${field} ${mutator}`))
    );
  }
}
