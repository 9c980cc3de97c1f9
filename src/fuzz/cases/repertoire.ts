import { framingCount, type Framing } from '../../mutate/framing.js';
import { Mutator } from '../../mutate/mutator.js';
import type { UserSeed } from '../../mutate/seed-choice.js';
import { TRAITS } from '../../net/transport.js';
import { codecsFor } from '../../profile/codecs.js';
import type { Plan } from '../../profile/plan.js';
import { UNSPLIT, type Shard } from '../../support/shard.js';
import { UsageError } from '../../support/usage-error.js';
import type { Label } from '../coverage.js';
import { spellName, type Name } from '../step.js';
import { BLOCK, CaseOrder, type Slot, type Stream } from './case-order.js';
import { chosenGroups, messageGroups } from './groups.js';
import { ReplyMutations } from './replies.js';
import { Sequences } from './sequences.js';

/** The framings that have mutators. */
const FRAMINGS: readonly Framing[] = ['tpkt', 'm3ua'];
/** There are few changes to a frame, and most cost a new connection. After this many passes their turns go to messages. */
const FRAMING_PASSES = 4;
/** A random sequence takes as many messages as ten other cases. */
const RANDOM_SEQUENCES_EVERY = 4;
const MAX_REPLY_KINDS = 4096;

/** All the cases of a run, and how far it has got. It outlasts restarts of the target. */
export class Repertoire {
  readonly order: CaseOrder;
  readonly mutator: Mutator;
  readonly sequences: Sequences;
  readonly replies: ReplyMutations | undefined;
  readonly framing: Framing | undefined;
  private readonly replyKinds = new Set<string>();
  private readonly spent = new Set<string>();

  constructor(plan: Plan, seeds: readonly UserSeed[], shard: Shard = UNSPLIT) {
    const { encoding, seed, transport, fuzz } = plan;
    const chosen = chosenGroups(fuzz);
    const { hasConnections, framing } = TRAITS[transport];
    const options = { encoding, seed, codecs: codecsFor(plan) };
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

  /** Whether a stream that has been through its systematic cases leaves this turn to a stacked change. */
  isCeded({ stream, index }: Slot): boolean {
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

  /** Cases that would only find the same fault again, and cost a restart each, are held back. */
  retire(key: string): void {
    this.spent.add(key);
  }

  isRetired(name: Name, { field, mutator }: Label): boolean {
    return (
      this.spent.size > 0 &&
      (this.spent.has(spellName(name)) || this.spent.has(field) || this.spent.has(`${field} ${mutator}`))
    );
  }
}
