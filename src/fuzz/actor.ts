import type { Script } from '../mc/script.js';
import { armedNotify } from '../mgw/stimuli.js';
import type { Case, Sender } from '../mutate/case.js';
import { mutateFrame } from '../mutate/framing.js';
import type { Mutator } from '../mutate/mutator.js';
import { TRAITS } from '../net/transport.js';
import { BLOCK, type Slot } from './cases/case-order.js';
import type { Fuzzing } from './fuzzing.js';
import { weightOf } from './judge/window.js';
import { MUTATED_SHARE, Pilot, UNUSUAL } from './pilot.js';
import type { Procedure } from './procedures.js';
import type { Sent } from './sent.js';
import type { Session } from './session.js';
import type { Station } from './station.js';
import { NO_BYTES } from './step.js';
import { Voice } from './voice.js';

/** What makes a target audit a gateway, besides a cold boot. */
const PROVOCATIONS: readonly Procedure[] = [
  'restoration',
  'group-restoration',
  'communication-up',
  'warm-register',
  'failover',
];

/** The mutator's cases from here on are all stacked. */
const STACKED = 2 ** 40;
/** How long a gateway is left alone for the target's audits and calls, and the share of its replies that it mutates then. */
const RESTS = [
  [300, 0],
  [300, 0.9],
  [300, 0.25],
  [1500, 0],
] as const;

/** The mutator's number for a case. Stacked ones of all streams are numbered together, since neighbours share work. */
function changeOf({ number, stream, index }: Slot, { systematicCount }: Mutator): number {
  return (stream === 'message' || stream === 'unusual') && index < systematicCount ? index : STACKED + number;
}

/** One fuzzed gateway. It takes a step when the target is done with the last, so that they come in order. Each `yield` ends a turn. */
export class Actor {
  readonly voice: Voice;
  isDone = false;
  /** Of the block that it is on, the cases that it has not begun. */
  slots: Slot[] = [];
  private readonly session: Session;
  private readonly pilot: Pilot;
  private readonly script: Script;
  /** The target's first requests to a gateway that has just registered wait until after its next case. */
  private isHoldingBack = false;
  private restsUntil = -Infinity;

  constructor(
    private readonly fuzzing: Fuzzing,
    private readonly station: Station,
  ) {
    this.session = fuzzing.session;
    this.voice = new Voice(fuzzing, station);
    this.voice.isUnsure = true;
    this.pilot = new Pilot(this.session, this.voice, fuzzing.judge.window);
    this.script = this.live();
  }

  turn(): void {
    if (this.voice.hasWaiting && !this.isHoldingBack) this.voice.sendWaiting();
    if (!this.isResting) this.isDone ||= this.script.next().done!;
  }

  /** A gateway that mutates no replies rests only until it is in a call. */
  private get isResting(): boolean {
    const { voice } = this;
    return this.session.runner.now < this.restsUntil && (voice.mutatesReplies > 0 || voice.state !== 'in-call');
  }

  /** Most cases are one message, and those start no generator of their own: that would cost as much as sending them. */
  private *live(): Script {
    const { repertoire } = this.fuzzing;
    while ((this.slots = repertoire.order.nextBlock()).length > 0) {
      for (let isFirst = true; this.slots.length > 0; isFirst = false) {
        const slot = this.slots[0]!;
        const stream = repertoire.isCeded(slot) ? 'message' : slot.stream;
        this.voice.number = slot.number;
        if (stream === 'sequence') yield* this.sequence(slot);
        else if (stream === 'framing') yield* this.frame(slot);
        else {
          const preparation = stream === 'settled' ? this.settling(slot, isFirst) : this.entering(slot);
          if (preparation) yield* preparation;
          if (repertoire.mutator.isEmpty) yield* this.provoke(slot);
          else {
            const sent = this.send(slot);
            yield;
            if (!sent || !this.mayBeLost(sent)) continue;
            this.voice.repeat(sent);
            yield;
          }
        }
      }
    }
  }

  /** From here on the case counts, and is not run again after a restart. */
  private begin(): void {
    this.slots.shift();
    this.isHoldingBack = false;
    this.pilot.casesSinceBoot++;
    this.fuzzing.coverage.counters.cases++;
  }

  /** The way into the state that a changed message is sent from, unless the gateway is in it. */
  private entering(slot: Slot): Script | undefined {
    const block = Math.floor(slot.index / BLOCK);
    const state = slot.stream === 'unusual' ? UNUSUAL[block % UNUSUAL.length]! : 'registered';
    if (this.pilot.isIn(state)) return undefined;
    const mayOpen = state === 'registered' && this.voice.standing === state;
    const { mutator } = this.fuzzing.repertoire;
    if (mayOpen && mutator.seedOf(changeOf(slot, mutator)).from === 'unregistered') return undefined;
    this.isHoldingBack = state === 'registered' && block % 4 === 0;
    return this.pilot.reach(state);
  }

  private settling({ index }: Slot, isFirst: boolean): Script | undefined {
    return isFirst && this.voice.state !== 'in-call' ? this.rest(Math.floor(index / BLOCK)) : undefined;
  }

  private *rest(block: number): Script {
    const { fuzzing, voice, session } = this;
    const [duration, share] = RESTS[block % RESTS.length]!;
    yield* this.pilot.reach('registered', share);
    if (block % 3 === 2) yield* this.pilot.setUp(PROVOCATIONS[block % PROVOCATIONS.length]!);
    this.restsUntil = session.now + fuzzing.grantRest(duration);
    if (this.isResting) yield;
    this.restsUntil = -Infinity;
    voice.mutatesReplies = MUTATED_SHARE;
  }

  /** Where only replies are to be mutated, a case is a request that draws the target's. */
  private *provoke({ index }: Slot): Script {
    const procedure = index % 2 === 0 ? 'register' : PROVOCATIONS[index % PROVOCATIONS.length]!;
    this.begin();
    yield* this.pilot.setUp(procedure);
  }

  private *frame({ index }: Slot): Script {
    const { voice, station } = this;
    if (!this.pilot.isIn('registered')) yield* this.pilot.reach('registered');
    const { bytes, id } = this.pilot.request('notify');
    const framed = mutateFrame(this.fuzzing.repertoire.framing!, station.frame(bytes), index);
    this.begin();
    if (!voice.permits(framed.name, framed)) return yield;
    for (const [at, chunk] of framed.chunks.entries()) {
      const isLast = at === framed.chunks.length - 1;
      voice.say(
        { kind: 'raw', bytes: chunk, id: isLast ? id : undefined },
        'case',
        framed.name,
        isLast ? framed : undefined,
      );
      yield;
    }
    if (!framed.spoilsLink) return;
    voice.say({ kind: 'close', bytes: NO_BYTES }, 'case', framed.name);
    voice.isUnsure = true;
    yield;
  }

  private *sequence({ index }: Slot): Script {
    const { voice, session } = this;
    const { name, group, isFromStranger, moves } = this.fuzzing.repertoire.sequences.at(index);
    yield* this.pilot.reach(isFromStranger ? 'unregistered' : 'registered');
    const label = { group, mutator: group, field: `sequence/${moves.at(-1)!.name}` };
    this.begin();
    if (!voice.permits(name, label)) return yield;
    // A stranger has no last request. Moves that repeat one then send one that is new.
    if (isFromStranger) this.pilot.request('notify');
    let previous: Sent | undefined;
    for (let at = 0; at < moves.length; at++) {
      const move = moves[at]!;
      const acts = move.acts(this.pilot);
      if (move.group === 'segments' && !voice.permits(name, label, acts[0]!.bytes)) continue;
      let sent!: Sent;
      for (let place = 0; place < acts.length; place++)
        sent = voice.say(
          acts[place]!,
          'case',
          name,
          at === moves.length - 1 && place === acts.length - 1 ? label : undefined,
        );
      if (move.isRepeat && !TRAITS[session.plan.transport].isReliable) sent.original = previous;
      yield;
      if (this.pilot.isOpen(sent)) yield* this.pilot.outcomeOf(sent);
      previous = move.procedure ? sent : undefined;
    }
    voice.isUnsure = true;
    if (!previous) yield;
  }

  /** Gives nothing if the case is withheld. */
  private send(slot: Slot): Sent | undefined {
    const { voice } = this;
    const { mutator } = this.fuzzing.repertoire;
    const sender = this.pilot.sender();
    const mutated =
      (slot.stream === 'settled' ? this.changedNotify(slot, sender) : undefined) ??
      mutator.caseAt(changeOf(slot, mutator), sender);
    const { nameParts: name, bytes } = mutated;
    this.begin();
    if (!voice.permits(name, mutated, bytes)) return undefined;
    const sent = voice.say({ kind: 'message', bytes, id: sender.transactionId }, 'case', name, mutated);
    sent.mutated = mutated;
    return sent;
  }

  /** Of an event that the target has armed, if there is one. */
  private changedNotify({ index }: Slot, { mid, version, transactionId: id }: Sender): Case | undefined {
    const actions = armedNotify(this.station.model, () => true, index, this.session.runner.now)?.actions;
    const { mutator } = this.fuzzing.repertoire;
    return actions && mutator.vary({ mid, version, transactions: [{ kind: 'request', id, actions }] });
  }

  private mayBeLost({ isAnswered, step }: Sent): boolean {
    if (isAnswered || !this.fuzzing.judge.window.isLosing) return false;
    return weightOf(step.bytes) === 1 && !TRAITS[this.session.plan.transport].isReliable;
  }
}
