import type { TerminationId } from '../h248/model/termination-id.js';
import { ROOT_ID } from '../h248/termination-names.js';
import type { Script } from '../mc/script.js';
import { armedNotify } from '../mgw/stimuli.js';
import type { Case, Sender } from '../mutate/case.js';
import { mutateFrame } from '../mutate/framing.js';
import { BLOCK, type Slot } from './cases/case-order.js';
import type { Speaker } from './cases/moves.js';
import type { Fuzzing } from './fuzzing.js';
import { weightOf } from './judge/window.js';
import { circuit, group, type Procedure } from './procedures.js';
import type { Sent } from './sent.js';
import type { Session } from './session.js';
import { CONNECT_WITHIN_MS, type Station } from './station.js';
import { NO_BYTES, SET_UP, type Act } from './step.js';
import { Voice } from './voice.js';

/** The states besides `registered`, and the request that leads from there to each. */
const STATES = {
  unregistered: undefined,
  locked: 'lock',
  failed: 'failure',
  'circuits-blocked': 'group-forced',
} as const satisfies Record<string, Procedure | undefined>;
type State = keyof typeof STATES | 'registered';
const UNUSUAL = Object.keys(STATES) as State[];

/** What makes a target audit a gateway, besides a cold boot. */
const PROVOCATIONS: readonly Procedure[] = [
  'restoration',
  'group-restoration',
  'communication-up',
  'warm-register',
  'failover',
];

/** Stacked cases from here on are for streams that have none of their own. */
const APART = 2 ** 40;
const SET_UP_TRIES = 3;
/** A gateway boots again after this many cases, whatever they seemed to do. */
const MAX_CASES_A_BOOT = 64;
/** How long a gateway is left alone for the target's audits and calls, and the share of its replies that it mutates then. */
const RESTS = [
  [300, 0],
  [300, 0.9],
  [300, 0.25],
  [1500, 0],
] as const;
const MUTATED_SHARE = 0.5;

/** The mutator's number for a case. */
function changeOf({ number, stream, index }: Slot): number {
  return stream === 'message' || stream === 'unusual' ? index : APART + number;
}

/** One fuzzed gateway. It takes a step in each round, so the target gets its messages in order. Each `yield` ends a turn. */
export class Actor implements Speaker {
  readonly voice: Voice;
  readonly session: Session;
  last: Speaker['last'];
  isDone = false;
  /** Of the block that it is on, the cases that it has not begun. */
  slots: Slot[] = [];
  private readonly script: Script;
  private readonly circuit: TerminationId;
  private readonly circuitGroup: TerminationId;
  private casesSinceBoot = 0;
  /** The target's first requests to a gateway that has just registered wait until after its next case. */
  private isHoldingBack = false;

  constructor(
    private readonly fuzzing: Fuzzing,
    readonly station: Station,
  ) {
    this.session = fuzzing.session;
    this.voice = new Voice(fuzzing, station);
    this.voice.isUnsure = true;
    this.last = { id: 0, bytes: NO_BYTES, procedure: 'notify' };
    this.circuit = circuit(station.model);
    this.circuitGroup = group(station.model);
    this.script = this.live();
  }

  get answered(): Speaker['answered'] {
    return this.voice.answered;
  }

  turn(): void {
    if (this.voice.hasWaiting && !this.isHoldingBack) this.voice.sendWaiting();
    this.isDone ||= this.script.next().done!;
  }

  request(procedure: Procedure): Act {
    const id = this.session.ids.next();
    const bytes = this.session.request(this.station, procedure, id);
    this.last = { id, bytes, procedure };
    return { kind: 'message', bytes, id };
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
    this.casesSinceBoot++;
    this.fuzzing.coverage.counters.cases++;
  }

  /** The way into the state that a changed message is sent from, unless the gateway is in it. */
  private entering(slot: Slot): Script | undefined {
    const block = Math.floor(slot.index / BLOCK);
    const state = slot.stream === 'unusual' ? UNUSUAL[block % UNUSUAL.length]! : 'registered';
    if (this.isIn(state)) return undefined;
    const mayOpen = state === 'registered' && this.voice.standing === state;
    if (mayOpen && this.fuzzing.repertoire.mutator.seedOf(changeOf(slot)).from === 'unregistered') return undefined;
    this.isHoldingBack = state === 'registered' && block % 4 === 0;
    return this.reach(state);
  }

  private settling({ index }: Slot, isFirst: boolean): Script | undefined {
    return isFirst && this.voice.state !== 'in-call' ? this.rest(Math.floor(index / BLOCK)) : undefined;
  }

  private *rest(block: number): Script {
    const { fuzzing, voice, session } = this;
    const [duration, share] = RESTS[block % RESTS.length]!;
    yield* this.reach('registered', share);
    if (block % 3 === 2) yield* this.setUp(PROVOCATIONS[block % PROVOCATIONS.length]!);
    const end = session.now + fuzzing.grantRest(duration);
    while (session.runner.now < end && (share > 0 || voice.state !== 'in-call')) yield;
    voice.mutatesReplies = MUTATED_SHARE;
  }

  /** Where only replies are to be mutated, a case is a request that draws the target's. */
  private *provoke({ index }: Slot): Script {
    const procedure = index % 2 === 0 ? 'register' : PROVOCATIONS[index % PROVOCATIONS.length]!;
    this.begin();
    yield* this.setUp(procedure);
  }

  private *frame({ index }: Slot): Script {
    const { voice, station } = this;
    if (!this.isIn('registered')) yield* this.reach('registered');
    const { bytes, id } = this.request('notify');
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
    yield* this.reach(isFromStranger ? 'unregistered' : 'registered');
    const label = { group, mutator: group, field: `sequence/${moves.at(-1)!.name}` };
    this.begin();
    if (!voice.permits(name, label)) return yield;
    // A stranger has no last request. Moves that repeat one then send one that is new.
    if (isFromStranger) this.request('notify');
    let previous: Sent | undefined;
    for (let at = 0; at < moves.length; at++) {
      const move = moves[at]!;
      const acts = move.acts(this);
      if (move.group === 'segments' && !voice.permits(name, label, acts[0]!.bytes)) continue;
      let sent!: Sent;
      for (let place = 0; place < acts.length; place++)
        sent = voice.say(
          acts[place]!,
          'case',
          name,
          at === moves.length - 1 && place === acts.length - 1 ? label : undefined,
        );
      if (move.isRepeat && session.plan.transport === 'udp') sent.original = previous;
      yield;
      if (this.isOpen(sent)) yield* this.outcomeOf(sent);
      previous = move.procedure ? sent : undefined;
    }
    voice.isUnsure = true;
    if (!previous) yield;
  }

  /** Gives nothing if the case is withheld. */
  private send(slot: Slot): Sent | undefined {
    const { voice } = this;
    const sender = this.sender();
    const mutated =
      (slot.stream === 'settled' ? this.changedNotify(slot, sender) : undefined) ??
      this.fuzzing.repertoire.mutator.caseAt(changeOf(slot), sender);
    const { name, bytes } = mutated;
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
    return weightOf(step.bytes) === 1 && this.session.plan.transport === 'udp';
  }

  private sender(): Sender {
    const { session, station } = this;
    const { model } = station;
    const { contexts, terminations } = model.connections;
    const context = contexts.size > 0 ? contexts.values().next().value : undefined;
    const termination = context?.terminations.find(({ events }) => events) ?? context?.terminations[0];
    return {
      mid: station.sender.mid,
      version: Math.min(session.versions.agreed, model.equipment.version),
      transactionId: session.ids.next(),
      circuit: this.circuit,
      circuitGroup: this.circuitGroup,
      contextId: context?.id,
      termination: termination?.name,
      requestId: termination?.events?.requestId,
      rootRequestId: terminations.get(ROOT_ID)?.events?.requestId,
    };
  }

  private isIn(state: State): boolean {
    const { standing, isUnsure } = this.voice;
    return standing === state && !isUnsure && this.casesSinceBoot < MAX_CASES_A_BOOT && this.station.isUp;
  }

  private *reach(state: State, mutatedShare: number = MUTATED_SHARE): Script {
    const { voice, station, session } = this;
    voice.mutatesReplies = mutatedShare;
    this.casesSinceBoot = 0;
    // No request makes a target forget a gateway, so an unregistered one takes a name that the target has never seen.
    station.speakAs(state === 'unregistered' ? { kind: 'device', name: `mgw${session.ids.next()}` } : station.mid);
    if (state === 'unregistered') station.model.reset();
    else yield* this.setUp('register');
    const procedure = state === 'registered' ? undefined : STATES[state];
    if (procedure) yield* this.setUp(procedure);
    voice.standing = state;
    voice.isUnsure = false;
  }

  private *setUp(procedure: Procedure): Script {
    const { voice, session } = this;
    const act = this.request(procedure);
    const name = SET_UP + procedure;
    const sent = voice.say(act, procedure === 'register' ? 'boot' : 'valid', name);
    sent.measurement = session.meter.begin(procedure, sent.step.at, sent.step.at);
    for (let tries = 1; ; tries++) {
      yield;
      if (this.isOpen(sent)) yield* this.outcomeOf(sent);
      if (sent.isAnswered || tries === SET_UP_TRIES || session.plan.transport !== 'udp') break;
      sent.measurement?.retransmitted();
      voice.repeat(sent);
    }
  }

  private isOpen({ step, isAnswered }: Sent): boolean {
    return step.kind === 'message' && !isAnswered && (step.id !== undefined || !this.station.isUp);
  }

  /** Lets turns go by until a message is out and a request has its reply, for a while. */
  private *outcomeOf(sent: Sent): Script {
    const { runner } = this.session;
    while (!this.station.isUp && runner.now - sent.step.at < CONNECT_WITHIN_MS) yield;
    const end = runner.now + 2 * this.fuzzing.judge.window.timeout;
    while (sent.step.id !== undefined && !sent.isAnswered && runner.now < end) yield;
  }
}
