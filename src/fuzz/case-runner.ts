import type { FuzzProcedure } from '../mc/procedures.js';
import type { Script } from '../mc/script.js';
import { armedNotify } from '../mgw/requests.js';
import type { Case, CaseSender } from '../mutate/case.js';
import { mutateFrame } from '../mutate/framing.js';
import type { Mutator } from '../mutate/mutator.js';
import { BLOCK, FIRST_DEEP_CASE, type CaseSlot } from './cases/case-order.js';
import type { DeepSequence } from './cases/deep-sequences.js';
import { DeepRunner } from './deep-runner.js';
import type { FuzzContext, FuzzedGateway } from './gateway/fuzzed-gateway.js';
import type { Sent } from './gateway/sent.js';
import { UNUSUAL_STATES, type FuzzedState } from './gateway/states.js';
import { weightOf } from './health/window.js';
import { NO_BYTES } from './step.js';

/** Requests other than a cold boot that make a target audit a gateway. */
const PROVOCATIONS: readonly FuzzProcedure[] = [
  'restoration',
  'group-restoration',
  'communication-up',
  'warm-register',
  'failover',
];

/** The audits after each boot would be a third of all messages, so they are answered in one block of this many. */
const ANSWERING_EVERY = 3;

/** Mutator numbers from this one up are all stacked cases. */
const STACKED = 2 ** 40;
/** A rest lets the target audit and call a gateway. Each has a length in ms, and a share of replies to mutate. */
const RESTS = [
  [300, 0],
  [300, 0.9],
  [300, 0.25],
  [1500, 0],
] as const;

/** Returns the mutator's number for a case. All streams share the stacked numbers, since neighbours are cheaper. */
function changeOf({ number, stream, index }: CaseSlot, { systematicCount }: Mutator): number {
  return (stream === 'message' || stream === 'unusual') && index < systematicCount ? index : STACKED + number;
}

function stateFor({ stream, index }: CaseSlot): FuzzedState {
  return stream === 'unusual' ? UNUSUAL_STATES[Math.floor(index / BLOCK) % UNUSUAL_STATES.length]! : 'registered';
}

/** Decides how a gateway spends its time. */
export interface GatewaySchedule {
  /** Returns how much of the wanted rest the gateway may take. */
  grantRest(wanted: number): number;
  /** Says whether the gateway is one of those that now wait for calls. */
  takesCalls(this: void): boolean;
  /** Says whether cases under a new MID must wait. */
  postponesNewMids(): boolean;
}

/** Takes cases from the source, and has one gateway send them in order. Each `yield` ends a turn. */
export class CaseRunner {
  private done = false;
  /** The cases of the current block that have not begun. */
  private slots: CaseSlot[] = [];
  private readonly script: Script = this.run();
  /** When set, the target's first requests after a registration are not answered until the next case is out. */
  private isHoldingBack = false;
  private restsUntil = -Infinity;
  private restEndsInCall = false;
  private blocks = 0;
  private readonly deep: DeepRunner;

  constructor(
    private readonly context: FuzzContext,
    private readonly gateway: FuzzedGateway,
    private readonly schedule: GatewaySchedule,
  ) {
    this.deep = new DeepRunner(context, gateway);
  }

  get isDone(): boolean {
    return this.done;
  }

  /** Takes a turn, unless the target is still busy with the last. Returns the weight of what was sent. */
  turn(): number {
    const { gateway } = this;
    if (gateway.isAwaiting) return 0;
    if (!this.isHoldingBack) gateway.sendWaiting();
    if (!this.isResting) this.done ||= this.script.next().done!;
    return gateway.takeLoad();
  }

  /** Gives back the cases that have not begun, for the next session. */
  close(): void {
    this.context.source.order.giveBack(this.slots);
    this.gateway.close();
  }

  private get isResting(): boolean {
    if (this.context.session.runner.now >= this.restsUntil) return false;
    return !this.restEndsInCall || this.gateway.state !== 'in-call';
  }

  /** Single messages are sent inline, since a generator for each would cost as much as sending it. */
  private *run(): Script {
    const { source } = this.context;
    const { schedule } = this;
    for (;;) {
      if (schedule.takesCalls()) yield* this.deep.takeCalls(schedule.takesCalls);
      const isPostponing = schedule.postponesNewMids();
      if ((this.slots = source.order.nextBlock(isPostponing)).length === 0) return;
      const isDiscarding = this.blocks++ % ANSWERING_EVERY > 0;
      for (let isFirst = true; this.slots.length > 0; isFirst = false) {
        const slot = this.slots[0]!;
        const stream = source.isReplaced(slot) ? 'message' : slot.stream;
        if (
          isPostponing &&
          (stream === 'sequence' ? source.sequences.at(slot.index).isUnregistered : stateFor(slot) === 'unregistered')
        ) {
          source.order.postpone(this.slots.shift()!);
          continue;
        }
        this.gateway.prepareFor(slot.number);
        this.gateway.outbox.isDiscarding = isDiscarding && stream !== 'settled';
        const isDeep = slot.number >= FIRST_DEEP_CASE;
        const sequence = isDeep ? source.deepSequenceAt(slot) : undefined;
        if (sequence) yield* this.deepSequence(sequence);
        else if (stream === 'sequence') yield* this.sequence(slot);
        else if (stream === 'framing') yield* this.frame(slot);
        else {
          const preparation = stream === 'settled' ? this.settling(slot, isFirst) : this.entering(slot, isFirst);
          if (preparation) yield* preparation;
          if (source.mutator.isEmpty && !isDeep) yield* this.provoke(slot);
          else {
            const sent = this.send(slot);
            yield;
            if (!sent || !this.mayBeLost(sent)) continue;
            this.gateway.repeat(sent);
            yield;
          }
        }
      }
    }
  }

  /** Counts the case. From now on it is not run again after a restart. */
  private begin(): void {
    this.slots.shift();
    this.isHoldingBack = false;
    this.gateway.countCase();
  }

  /** Returns the script that enters the state that the case needs, unless the gateway is in it. */
  private entering(slot: CaseSlot, isFirst: boolean): Script | undefined {
    const { gateway } = this;
    const block = Math.floor(slot.index / BLOCK);
    const state = stateFor(slot);
    // Most messages of level 5 are accepted. Registering after each would cost more messages than the cases do.
    if (
      gateway.isIn(state) ||
      (slot.number >= FIRST_DEEP_CASE && !isFirst && gateway.wasRegistered && gateway.raw.isUp)
    )
      return undefined;
    const mayOpen = state === 'registered' && gateway.wasRegistered && slot.number < FIRST_DEEP_CASE;
    const { mutator } = this.context.source;
    if (mayOpen && mutator.seedOf(changeOf(slot, mutator)).from === 'unregistered') return undefined;
    this.isHoldingBack = state === 'registered' && block % 4 === 0;
    return gateway.reach(state);
  }

  private settling({ index }: CaseSlot, isFirst: boolean): Script | undefined {
    return isFirst && this.gateway.state !== 'in-call' ? this.rest(Math.floor(index / BLOCK)) : undefined;
  }

  private *rest(block: number): Script {
    const { gateway } = this;
    const [duration, share] = RESTS[block % RESTS.length]!;
    yield* gateway.reach('registered', share);
    if (block % 3 === 2) yield* gateway.setUp(PROVOCATIONS[block % PROVOCATIONS.length]!);
    this.restsUntil = gateway.session.now + this.schedule.grantRest(duration);
    this.restEndsInCall = share === 0;
    if (this.isResting) yield;
    this.restsUntil = -Infinity;
    gateway.mutateReplies();
  }

  /** When only replies are mutated, a case is a valid request that makes the target send its own. */
  private *provoke({ index }: CaseSlot): Script {
    this.begin();
    yield* this.gateway.setUp(index % 2 === 0 ? 'register' : PROVOCATIONS[index % PROVOCATIONS.length]!);
  }

  private *frame({ index }: CaseSlot): Script {
    const { gateway } = this;
    if (!gateway.isIn('registered')) yield* gateway.reach('registered');
    const { bytes, id } = gateway.request('notify');
    const framed = mutateFrame(this.context.source.framing!, gateway.raw.frame(bytes), index);
    const { name, chunks } = framed;
    this.begin();
    if (!gateway.permits(name, framed)) return yield;
    for (const [at, chunk] of chunks.entries()) {
      if (at < chunks.length - 1) gateway.send({ kind: 'raw', bytes: chunk }, 'case', name);
      else gateway.send({ kind: 'raw', bytes: chunk, id }, 'case', name, framed);
      yield;
    }
    if (!framed.spoilsLink) return;
    gateway.send({ kind: 'close', bytes: NO_BYTES }, 'case', name);
    gateway.doubtState();
    yield;
  }

  private *sequence({ index }: CaseSlot): Script {
    const { gateway } = this;
    const { name, group, isUnregistered, moves } = this.context.source.sequences.at(index);
    yield* gateway.reach(isUnregistered ? 'unregistered' : 'registered');
    const label = { group, mutator: group, field: `sequence/${moves.at(-1)!.name}` };
    this.begin();
    if (!gateway.permits(name, label)) return yield;
    // An unregistered gateway has sent no request, so one is built for the moves that repeat the last.
    if (isUnregistered) gateway.request('notify');
    let previous: Sent | undefined;
    for (let at = 0; at < moves.length; at++) {
      const move = moves[at]!;
      const acts = move.acts(gateway);
      if (move.group === 'segments' && !gateway.permits(name, label, acts[0]!.bytes)) continue;
      const original = move.isRepeat && gateway.session.mayLoseMessages ? previous : undefined;
      for (let place = 0; place < acts.length - 1; place++) gateway.send(acts[place]!, 'case', name);
      const sent = gateway.send(acts.at(-1)!, 'case', name, at === moves.length - 1 ? label : undefined, original);
      yield;
      if (gateway.isOpen(sent)) yield* gateway.outcomeOf(sent);
      previous = move.procedure ? sent : undefined;
    }
    gateway.doubtState();
    if (!previous) yield;
  }

  private *deepSequence(sequence: DeepSequence): Script {
    yield* this.gateway.reach('registered', 0);
    this.begin();
    yield* this.deep.sequence(sequence);
  }

  private send(slot: CaseSlot): Sent | undefined {
    const { source } = this.context;
    const sender = this.gateway.sender();
    const mutated =
      (slot.stream === 'settled' ? this.changedNotify(slot, sender) : undefined) ??
      (slot.number < FIRST_DEEP_CASE
        ? source.mutator.caseAt(changeOf(slot, source.mutator), sender)
        : source.deepMessageAt(slot, sender));
    this.begin();
    return this.gateway.sendCase(mutated, sender.transactionId);
  }

  /** Mutates a Notify for an event that the target has armed, if there is one. */
  private changedNotify({ index }: CaseSlot, { mid, version, transactionId: id }: CaseSender): Case | undefined {
    const { session, source } = this.context;
    const actions = armedNotify(this.gateway.raw.model, () => true, index, session.runner.now)?.actions;
    return actions && source.mutator.vary({ mid, version, transactions: [{ kind: 'request', id, actions }] });
  }

  private mayBeLost({ isAnswered, step }: Sent): boolean {
    const { window, session } = this.context;
    return !isAnswered && window.isLosing && weightOf(step.bytes) === 1 && session.mayLoseMessages;
  }
}
