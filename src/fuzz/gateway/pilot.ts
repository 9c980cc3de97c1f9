import type { TerminationId } from '../../h248/model/termination-id.js';
import { ROOT_ID } from '../../h248/termination-names.js';
import type { Script } from '../../mc/script.js';
import type { CaseSender } from '../../mutate/case.js';
import type { MoveContext } from '../cases/moves.js';
import type { SendWindow } from '../health/window.js';
import { circuit, group, type FuzzProcedure } from '../procedures.js';
import type { FuzzSession } from '../session.js';
import { NO_BYTES, SET_UP, type Act } from '../step.js';
import type { FuzzedGateway } from './fuzzed-gateway.js';
import { CONNECT_WITHIN_MS, type RawGateway } from './raw-gateway.js';
import type { Sent } from './sent.js';

/** The states besides `registered`, and the request that leads from there to each. */
const STATES = {
  unregistered: undefined,
  locked: 'lock',
  failed: 'failure',
  'circuits-blocked': 'group-forced',
} as const satisfies Record<string, FuzzProcedure | undefined>;
type State = keyof typeof STATES | 'registered';
export const UNUSUAL = Object.keys(STATES) as State[];

/** Of its replies, unless it is resting. */
export const MUTATED_SHARE = 0.5;
const SET_UP_TRIES = 3;
/** A gateway boots again after this many cases, whatever they seemed to do. */
const MAX_CASES_A_BOOT = 64;

/** Takes one fuzzed gateway into a state, with valid requests. Each `yield` ends a turn. */
export class Pilot implements MoveContext {
  readonly raw: RawGateway;
  last: MoveContext['last'] = { id: 0, bytes: NO_BYTES, procedure: 'notify' };
  casesSinceBoot = 0;
  private readonly circuit: TerminationId;
  private readonly circuitGroup: TerminationId;

  constructor(
    readonly session: FuzzSession,
    private readonly voice: FuzzedGateway,
    private readonly window: SendWindow,
  ) {
    this.raw = voice.raw;
    this.circuit = circuit(this.raw.model);
    this.circuitGroup = group(this.raw.model);
  }

  get answered(): MoveContext['answered'] {
    return this.voice.answerLog.last;
  }

  get finished(): MoveContext['finished'] {
    return this.voice.answerLog.finished(this.session.runner.now);
  }

  request(procedure: FuzzProcedure): Act {
    const id = this.session.ids.next();
    const bytes = this.session.request(this.raw, procedure, id);
    this.last = { id, bytes, procedure };
    return { kind: 'message', bytes, id };
  }

  /** What makes the next case its own. */
  sender(): CaseSender {
    const { session, raw } = this;
    const { model } = raw;
    const { contexts, terminations } = model.connections;
    const context = contexts.size > 0 ? contexts.values().next().value : undefined;
    const termination = context?.terminations.find(({ events }) => events) ?? context?.terminations[0];
    return {
      mid: raw.sender.mid,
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
    return standing === state && !isUnsure && this.casesSinceBoot < MAX_CASES_A_BOOT && this.raw.isUp;
  }

  *reach(state: State, mutatedShare: number = MUTATED_SHARE): Script {
    const { voice, raw, session } = this;
    voice.mutatesReplies = mutatedShare;
    this.casesSinceBoot = 0;
    // No request makes a target forget a gateway, so an unregistered one takes a name that the target has never seen.
    raw.useMid(state === 'unregistered' ? { kind: 'device', name: `mgw${session.ids.next()}` } : raw.mid);
    if (state === 'unregistered') raw.model.reset();
    else yield* this.setUp('register');
    const procedure = state === 'registered' ? undefined : STATES[state];
    if (procedure) yield* this.setUp(procedure);
    voice.standing = state;
    voice.isUnsure = false;
  }

  *setUp(procedure: FuzzProcedure): Script {
    const { voice, session } = this;
    const act = this.request(procedure);
    const name = SET_UP + procedure;
    const sent = voice.send(act, procedure === 'register' ? 'boot' : 'valid', name);
    sent.measurement = session.meter.begin(procedure, sent.step.at, sent.step.at);
    for (let tries = 1; ; tries++) {
      yield;
      if (this.isOpen(sent)) yield* this.outcomeOf(sent);
      if (sent.isAnswered || tries === SET_UP_TRIES || session.plan.transport !== 'udp') break;
      sent.measurement?.retransmitted();
      voice.repeat(sent);
    }
  }

  isOpen({ step, isAnswered }: Sent): boolean {
    return step.kind === 'message' && !isAnswered && (step.id !== undefined || !this.raw.isUp);
  }

  /** Lets turns go by until a message is out and a request has its reply, for a while. */
  *outcomeOf(sent: Sent): Script {
    const { runner } = this.session;
    while (!this.raw.isUp && runner.now - sent.step.at < CONNECT_WITHIN_MS) yield;
    const end = runner.now + 2 * this.window.timeout;
    while (sent.step.id !== undefined && !sent.isAnswered && runner.now < end) yield;
  }
}
