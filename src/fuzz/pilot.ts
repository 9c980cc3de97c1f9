import type { TerminationId } from '../h248/model/termination-id.js';
import { ROOT_ID } from '../h248/termination-names.js';
import type { Script } from '../mc/script.js';
import type { Sender } from '../mutate/case.js';
import { TRAITS } from '../net/transport.js';
import type { Speaker } from './cases/moves.js';
import type { Window } from './judge/window.js';
import { circuit, group, type Procedure } from './procedures.js';
import type { Sent } from './sent.js';
import type { Session } from './session.js';
import { CONNECT_WITHIN_MS, type Station } from './station.js';
import { NO_BYTES, SET_UP, type Act } from './step.js';
import type { Voice } from './voice.js';

/** The states besides `registered`, and the request that leads from there to each. */
const STATES = {
  unregistered: undefined,
  locked: 'lock',
  failed: 'failure',
  'circuits-blocked': 'group-forced',
} as const satisfies Record<string, Procedure | undefined>;
type State = keyof typeof STATES | 'registered';
export const UNUSUAL = Object.keys(STATES) as State[];

/** Of its replies, unless it is resting. */
export const MUTATED_SHARE = 0.5;
const SET_UP_TRIES = 3;
/** A gateway boots again after this many cases, whatever they seemed to do. */
const MAX_CASES_A_BOOT = 64;

/** Takes one fuzzed gateway into a state, with valid requests. Each `yield` ends a turn. */
export class Pilot implements Speaker {
  readonly station: Station;
  last: Speaker['last'] = { id: 0, bytes: NO_BYTES, procedure: 'notify' };
  casesSinceBoot = 0;
  private readonly circuit: TerminationId;
  private readonly circuitGroup: TerminationId;

  constructor(
    readonly session: Session,
    private readonly voice: Voice,
    private readonly window: Window,
  ) {
    this.station = voice.station;
    this.circuit = circuit(this.station.model);
    this.circuitGroup = group(this.station.model);
  }

  get answered(): Speaker['answered'] {
    return this.voice.answerLog.last;
  }

  get finished(): Speaker['finished'] {
    return this.voice.answerLog.finished(this.session.runner.now);
  }

  request(procedure: Procedure): Act {
    const id = this.session.ids.next();
    const bytes = this.session.request(this.station, procedure, id);
    this.last = { id, bytes, procedure };
    return { kind: 'message', bytes, id };
  }

  /** What makes the next case its own. */
  sender(): Sender {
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

  isIn(state: State): boolean {
    const { standing, isUnsure } = this.voice;
    return standing === state && !isUnsure && this.casesSinceBoot < MAX_CASES_A_BOOT && this.station.isUp;
  }

  *reach(state: State, mutatedShare: number = MUTATED_SHARE): Script {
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

  *setUp(procedure: Procedure): Script {
    const { voice, session } = this;
    const act = this.request(procedure);
    const name = SET_UP + procedure;
    const sent = voice.say(act, procedure === 'register' ? 'boot' : 'valid', name);
    sent.measurement = session.meter.begin(procedure, sent.step.at, sent.step.at);
    for (let tries = 1; ; tries++) {
      yield;
      if (this.isOpen(sent)) yield* this.outcomeOf(sent);
      if (sent.isAnswered || tries === SET_UP_TRIES || TRAITS[session.plan.transport].isReliable) break;
      sent.measurement?.retransmitted();
      voice.repeat(sent);
    }
  }

  isOpen({ step, isAnswered }: Sent): boolean {
    return step.kind === 'message' && !isAnswered && (step.id !== undefined || !this.station.isUp);
  }

  /** Lets turns go by until a message is out and a request has its reply, for a while. */
  *outcomeOf(sent: Sent): Script {
    const { runner } = this.session;
    while (!this.station.isUp && runner.now - sent.step.at < CONNECT_WITHIN_MS) yield;
    const end = runner.now + 2 * this.window.timeout;
    while (sent.step.id !== undefined && !sent.isAnswered && runner.now < end) yield;
  }
}
