import type { Codec } from '../../h248/codec.js';
import type { Case, CaseSender } from '../../mutate/case.js';
import { framingCount, type Framing } from '../../mutate/framing.js';
import { Mutator } from '../../mutate/mutator.js';
import type { UserSeed } from '../../mutate/seeds.js';
import { LearntWords } from '../../mutate/words.js';
import { TRAITS } from '../../net/transport.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import type { Plan } from '../../profile/plan/plan.js';
import { scramble } from '../../support/random.js';
import { UNSPLIT, type Shard } from '../../support/shard.js';
import { UsageError } from '../../support/usage-error.js';
import type { CoverageLabel } from '../coverage.js';
import { spellName, type Answered, type Name } from '../step.js';
import { decoded } from '../wire-form.js';
import { CallCases } from './calls.js';
import { BLOCK, CaseOrder, FIRST_DEEP_CASE, type CaseSlot, type CaseStream } from './case-order.js';
import { DeepSequences, type DeepSequence } from './deep-sequences.js';
import { chosenGroups, messageGroups } from './groups.js';
import { ReplyMutations } from './replies.js';
import { Sequences } from './sequences.js';

/** The framings that have mutators. */
const FRAMINGS: readonly Framing[] = ['tpkt', 'm3ua'];
/** Framing cases are few, and most cost a new connection. After this many passes, messages replace them. */
const FRAMING_PASSES = 4;
/** A random sequence takes as many messages as ten other cases. */
const RANDOM_SEQUENCES_EVERY = 4;
const MAX_REPLY_KINDS = 4096;
/** Sequences of level 5 are costly. After their systematic ones, or this many guided ones, they get one turn in 16. */
const EARLY_GUIDED = 3200;
const LATE_SEQUENCES_EVERY = 16;
const LEARNT_REQUESTS = 4;
/** The target's words are tried in this many places before those of the seeds. */
const SEED_WORDS_DELAY = 8;

/** Holds all the cases of a run, and its position in them. It outlasts restarts of the target. */
export class CaseSource {
  readonly order: CaseOrder;
  readonly mutator: Mutator;
  readonly sequences: Sequences;
  readonly replies: ReplyMutations | undefined;
  readonly framing: Framing | undefined;
  /** Makes the messages of level 5, and those inside a call. */
  readonly combiner: Mutator;
  readonly deep: DeepSequences;
  readonly calls: CallCases | undefined;
  readonly words = new LearntWords();
  private readonly heard = new Map<string, number>();
  private readonly hasPairs: boolean;
  private readonly replyKinds = new Set<string>();
  private retired: ReadonlySet<string> = new Set();

  constructor(
    plan: Plan,
    seeds: readonly UserSeed[],
    shard: Shard = UNSPLIT,
    private readonly dictionary: readonly string[] = [],
  ) {
    const { encoding, seed, transport, fuzz } = plan;
    const chosen = chosenGroups(fuzz);
    const { hasConnections, framing } = TRAITS[transport];
    const options = { encoding, seed, codecs: codecsFor(plan), gateways: plan.gateways };
    const mutator = (this.mutator = new Mutator({ ...options, seeds, groups: messageGroups(chosen) }));
    this.sequences = new Sequences(chosen, hasConnections, seed);
    this.framing = chosen.has('framing') ? FRAMINGS.find((name) => name === framing) : undefined;
    const allowed = chosenGroups({ exclude: fuzz.exclude });
    const combiner = (this.combiner = mutator.isEmpty ? new Mutator({ ...options, seeds }) : mutator);
    this.replies = chosen.has('replies')
      ? new ReplyMutations(combiner, hasConnections && chosen.has('link-drops'))
      : undefined;
    this.deep = new DeepSequences(chosen, allowed, hasConnections, seed);
    this.calls = chosen.has('calls') ? new CallCases(allowed, hasConnections, shard.index) : undefined;
    this.hasPairs = chosen.has('pairs');
    if (chosen.has('words') || fuzz.coverage) this.words.learn(combiner.seedMessages, SEED_WORDS_DELAY);
    const streams = new Set<CaseStream>(mutator.isEmpty ? [] : ['message', 'unusual', 'settled']);
    if (this.replies) streams.add('settled');
    if (this.hasPairs) streams.add('pair');
    if (chosen.has('words')) streams.add('word');
    if (chosen.has('words') && dictionary.length > 0) streams.add('dictionary');
    if (fuzz.coverage) streams.add('corpus');
    if (this.deep.sharedCount > 0) streams.add('shared');
    if (chosen.has('guided')) streams.add('guided');
    if (chosen.has('long-floods')) streams.add('flood');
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

  /** Returns the sequence of a slot of level 5, or nothing if a message takes its turn. */
  deepSequenceAt({ stream, index }: CaseSlot): DeepSequence | undefined {
    const { deep } = this;
    const mayYield = this.hasPairs || !this.mutator.isEmpty;
    if (stream === 'flood') return mayYield ? deep.floodDueAt(index) : deep.floodAt(index);
    if (stream !== 'shared' && stream !== 'guided') return undefined;
    const isLate = index >= (stream === 'shared' ? deep.sharedCount : EARLY_GUIDED);
    if (mayYield && isLate && Math.floor(index / BLOCK) % LATE_SEQUENCES_EVERY > 0) return undefined;
    return stream === 'shared' ? deep.sharedAt(index) : deep.guidedAt(index);
  }

  /** Returns the message for a slot of level 5. */
  deepMessageAt({ number, stream, index }: CaseSlot, sender: CaseSender): Case {
    const { combiner, dictionary, words } = this;
    const own = number - FIRST_DEEP_CASE;
    if (stream === 'corpus') {
      const nextWord = (): string =>
        dictionary.length > 0 && index % 2 === 0 ? dictionary[scramble(index) % dictionary.length]! : words.next().word;
      return combiner.evolve(index, nextWord, sender);
    }
    if (stream === 'dictionary')
      return combiner.wordAt(
        dictionary[index % dictionary.length]!,
        Math.floor(index / dictionary.length),
        sender,
        dictionary,
      );
    if (stream !== 'word') return this.hasPairs ? combiner.pairAt(own, sender) : combiner.caseAt(number, sender);
    const { word, turn } = words.next();
    return combiner.wordAt(word, turn, sender);
  }

  /** Learns words from the first few of the target's requests of each procedure. */
  learnFrom({ procedure, bytes }: Answered, codec: Codec): void {
    const count = this.heard.get(procedure) ?? 0;
    if (count === LEARNT_REQUESTS || !bytes) return;
    this.heard.set(procedure, count + 1);
    this.words.learn(decoded(codec, bytes));
  }

  /** Builds on a case that drew a new kind of reply, and learns the words of that reply. */
  favour(mutated: Case, reply: unknown): void {
    this.mutator.favour(mutated);
    this.words.learn(reply, SEED_WORDS_DELAY / 2);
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
