import type { DecodeError } from '../../h248/errors.js';
import { firstError } from '../../h248/model/first-error.js';
import {
  isSpecificContext,
  type ActionReply,
  type ActionRequest,
  type TransactionReply,
} from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { ROOT_ID } from '../../h248/termination-names.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import type { Script } from '../../mc/script.js';
import type { Case, CaseSender } from '../../mutate/case.js';
import { TRAITS } from '../../net/transport.js';
import type { Random } from '../../support/random.js';
import type { CaseFilter } from '../cases/case-filter.js';
import type { CaseSource } from '../cases/case-source.js';
import type { MoveContext } from '../cases/moves.js';
import type { Coverage, CoverageLabel } from '../coverage.js';
import { weightOf, type SendWindow } from '../health/window.js';
import { circuit, group } from '../procedures.js';
import type { FuzzSession } from '../session.js';
import { NO_BYTES, SET_UP, spellName, type Act, type Answered, type LiveStep, type Name } from '../step.js';
import { CallLog, contextOf } from './call-log.js';
import { CONNECT_WITHIN_MS, type Answer, type RawGateway, type RawListener } from './raw-gateway.js';
import { AnswerLog, WaitingMessages, Sent } from './sent.js';
import { kindOfReply, NOT_KNOWN, STATES, type FuzzedState } from './states.js';

/** The default share of a gateway's replies that are mutated. */
const MUTATED_SHARE = 0.5;
const SET_UP_TRIES = 3;
/** A gateway registers again after this many cases, in case one changed its state unnoticed. */
const MAX_CASES_A_BOOT = 64;
/** Replies are matched against this many of the latest steps. */
const RECENT = 8;
const ANSWERS_PER_TURN = 4;

/** What the fuzzed gateways of one session share. */
export interface FuzzContext {
  readonly session: FuzzSession;
  readonly source: CaseSource;
  readonly filter: CaseFilter;
  readonly coverage: Coverage;
  readonly window: SendWindow;
  readonly random: Random;
}

/** A gateway that sends cases. It tracks its state at the target, records what it sends, and checks the replies. */
export class FuzzedGateway implements RawListener, MoveContext {
  readonly session: FuzzSession;
  readonly outbox = new WaitingMessages();
  readonly calls = new CallLog();
  partner: FuzzedGateway | undefined = undefined;
  lastSent: Sent | undefined = undefined;
  last: MoveContext['last'] = { id: 0, bytes: NO_BYTES, procedure: 'notify' };
  private readonly answerLog: AnswerLog;
  private readonly circuit: TerminationId;
  private readonly circuitGroup: TerminationId;
  private readonly recent: Sent[] = [];
  private caseNumber = 0;
  private casesSinceBoot = 0;
  /** The state that the target should have on record. When `isUnsure`, a case may have changed it. */
  private lastState: FuzzedState = 'unregistered';
  private isUnsure = true;
  /** A step for the partner's case may be a reboot, after which the target forgets its replies. */
  private doubtedAt = -Infinity;
  private hasBooted = false;
  private isAudited = false;
  private mutatedShare = 0;
  /** What shows that the target is done with this round's messages: the reply to the only one, or else the probe. */
  private awaits: Sent | 'probe' | undefined = undefined;
  private load = 0;

  constructor(
    private readonly context: FuzzContext,
    readonly raw: RawGateway,
  ) {
    raw.listener = this;
    this.session = context.session;
    this.answerLog = new AnswerLog(this.session.plan.fuzz.harsh);
    this.circuit = circuit(raw.model);
    this.circuitGroup = group(raw.model);
  }

  /** The gateway's row in the coverage table of states. */
  get state(): string {
    if (this.lastState !== 'registered') return this.lastState;
    return this.raw.model.connections.contexts.size > 0 ? 'in-call' : this.isAudited ? 'audited' : 'registered';
  }

  get wasRegistered(): boolean {
    return this.lastState === 'registered';
  }

  get isAwaiting(): boolean {
    return this.awaits !== undefined;
  }

  get answered(): Answered | undefined {
    return this.answerLog.last;
  }

  get finished(): Answered | undefined {
    return this.answerLog.finished(this.session.runner.now);
  }

  get open(): Answer | undefined {
    return this.outbox.open;
  }

  beginRound(): void {
    this.awaits = undefined;
  }

  /** Returns the weight of all that was sent since the last call. */
  takeLoad(): number {
    const { load } = this;
    this.load = 0;
    return load;
  }

  /** Later steps are recorded under this case number. */
  prepareFor(caseNumber: number): void {
    this.caseNumber = caseNumber;
  }

  countCase(): void {
    this.casesSinceBoot++;
    this.context.coverage.counters.cases++;
  }

  /** Makes the gateway register again before a case that needs a known state. */
  doubtState(): void {
    this.isUnsure = true;
    this.doubtedAt = this.session.runner.now;
  }

  /** Takes the link back, if a playback has used it. */
  resume(): void {
    this.isUnsure ||= this.raw.listener !== this;
    this.raw.listener = this;
    this.outbox.dropCalls();
  }

  mutateReplies(share: number = MUTATED_SHARE): void {
    this.mutatedShare = share;
  }

  isIn(state: FuzzedState): boolean {
    return this.lastState === state && !this.isUnsure && this.casesSinceBoot < MAX_CASES_A_BOOT && this.raw.isUp;
  }

  /** Enters a state with valid requests. Each `yield` ends a turn. */
  *reach(state: FuzzedState, mutatedShare?: number): Script {
    const { raw, session } = this;
    this.mutateReplies(mutatedShare);
    this.casesSinceBoot = 0;
    // No request makes a target forget a gateway, so an unregistered gateway takes a new MID.
    raw.useMid(state === 'unregistered' ? { kind: 'device', name: `mgw${session.ids.next()}` } : raw.mid);
    if (state === 'unregistered') raw.model.reset();
    else yield* this.setUp('register');
    const procedure = state === 'registered' ? undefined : STATES[state];
    if (procedure) yield* this.setUp(procedure);
    this.lastState = state;
    this.isUnsure = false;
  }

  *setUp(procedure: FuzzProcedure): Script {
    const { session } = this;
    const sent = this.send(this.request(procedure), procedure === 'register' ? 'boot' : 'valid', SET_UP + procedure);
    sent.measurement = session.meter.begin(procedure, sent.step.at, sent.step.at);
    for (let tries = 1; ; tries++) {
      yield;
      if (this.isOpen(sent)) yield* this.outcomeOf(sent);
      if (sent.isAnswered || tries === SET_UP_TRIES || !session.mayLoseMessages) break;
      sent.measurement?.retransmitted();
      this.repeat(sent);
    }
  }

  isOpen({ step, isAnswered }: Sent): boolean {
    return step.kind === 'message' && !isAnswered && (step.id !== undefined || !this.raw.isUp);
  }

  /** Skips turns, for a limited time, until the link is up and a request has its reply. */
  *outcomeOf(sent: Sent): Script {
    const { runner } = this.session;
    while (!this.raw.isUp && runner.now - sent.step.at < CONNECT_WITHIN_MS) yield;
    const end = runner.now + 2 * this.context.window.timeout;
    while (sent.step.id !== undefined && !sent.isAnswered && runner.now < end) yield;
  }

  request(procedure: FuzzProcedure): Act {
    const id = this.session.ids.next();
    const bytes = this.session.request(this.raw, procedure, id);
    this.last = { id, bytes, procedure };
    return { kind: 'message', bytes, id };
  }

  /** Returns the ids to put into the next case. */
  sender(): CaseSender {
    const { session, raw } = this;
    const { contexts, terminations } = raw.model.connections;
    const context = contexts.size > 0 ? contexts.values().next().value : undefined;
    const termination = context?.terminations.find(({ events }) => events) ?? context?.terminations[0];
    return {
      mid: raw.sender.mid,
      version: Math.min(session.versions.agreed, raw.model.equipment.version),
      transactionId: session.ids.next(),
      circuit: this.circuit,
      circuitGroup: this.circuitGroup,
      contextId: context?.id,
      termination: termination?.name,
      requestId: termination?.events?.requestId,
      rootRequestId: terminations.get(ROOT_ID)?.events?.requestId,
    };
  }

  /** Returns false, and counts the case as withheld, if it must not be sent. */
  permits(name: Name, label: CoverageLabel, bytes?: Uint8Array): boolean {
    const { source, filter, coverage, session } = this.context;
    const isRegistered = this.hasBooted && !this.isUnsure && this.lastState !== 'unregistered';
    const isHarmful = bytes && filter.forbids(bytes, this.raw.sender.mid, isRegistered);
    // SCTP has no empty message.
    const isImpossible = bytes?.length === 0 && !TRAITS[session.plan.transport].carriesEmptyMessages;
    if (!isHarmful && !isImpossible && !source.isRetired(name, label)) return true;
    coverage.counters.withheld++;
    return false;
  }

  /** If `original` is given, the step repeats its transaction id and must get the same reply. */
  send(act: Act, role: LiveStep['role'], name: Name, label?: CoverageLabel, original?: Sent): Sent {
    const { kind, bytes, id, answers, borrowed } = act;
    const { raw, recent } = this;
    const { session, coverage } = this.context;
    const step: LiveStep = {
      kind,
      bytes,
      id,
      answers,
      borrowed,
      role,
      gateway: raw.number,
      at: session.runner.now,
      name,
      number: this.caseNumber,
      field: label?.field,
      mutator: label?.mutator,
    };
    const rows = label?.group === undefined ? undefined : coverage.sent(label, this.state);
    const sent = (this.lastSent = new Sent(step, session.perform(raw, step), rows, original));
    this.awaits = this.awaits ? 'probe' : sent;
    if (bytes === this.last.bytes && this.last.procedure === 'register') raw.boots(this.last.id, step.at);
    if (!answers && recent.push(sent) > RECENT) recent.shift()!.giveUp();
    coverage.counters.messages++;
    this.isAudited = role !== 'boot' && (this.isAudited || answers !== undefined);
    if (role === 'boot') this.hasBooted = false;
    if (role === 'boot') this.calls.all.length = 0;
    if (answers) this.answerLog.record(step, answers);
    this.load += weightOf(bytes);
    return sent;
  }

  /** Returns nothing if the case is withheld. */
  sendCase(mutated: Case, id: number): Sent | undefined {
    const { nameParts: name, bytes } = mutated;
    if (!this.permits(name, mutated, bytes)) return undefined;
    const sent = this.send({ kind: 'message', bytes, id }, 'case', name, mutated);
    sent.mutated = mutated;
    return sent;
  }

  /** Resends a step that may have been lost. This is not recorded, since a replay does its own resending. */
  repeat({ step }: Sent): void {
    this.context.coverage.counters.messages++;
    this.load++;
    this.awaits = 'probe';
    this.raw.perform(step);
  }

  sendWaiting(): void {
    const { session, raw, outbox } = this;
    for (let count = 0, next; count < ANSWERS_PER_TURN && (next = outbox.take()); count++) {
      if (!Array.isArray(next)) this.answer(next);
      else {
        const id = session.ids.next();
        this.send({ kind: 'message', bytes: raw.request(id, next, session.versions.agreed), id }, 'valid', 'report');
      }
    }
  }

  sentWith(id: number): Sent | undefined {
    const { recent } = this;
    for (let index = recent.length - 1; index >= 0; index--) if (recent[index]!.step.id === id) return recent[index];
    return undefined;
  }

  close(): void {
    for (const sent of this.recent.splice(0)) sent.giveUp();
  }

  /** A reply with an unknown id is matched to the last case, whose mutation may have changed the id. */
  replied(reply: TransactionReply, bytes: Uint8Array, now: number): void {
    const own = this.sentWith(reply.id);
    const sent = own ?? this.recent.at(-1);
    if (!sent || sent.isAnswered || (!own && !sent.mutated)) return;
    const { actions = [] } = reply;
    const error = firstError(reply);
    this.settle(sent, error, bytes);
    sent.measure(error, now);
    if (sent.mutated) this.weigh(sent.mutated, reply.actions, error, own !== undefined);
    else sent.actions = actions;
    if (!error) this.accepted(sent, actions);
  }

  refused(error: ErrorDescriptor, bytes: Uint8Array): void {
    const sent = this.recent.at(-1);
    if (!sent?.rows || sent.isAnswered) return;
    this.settle(sent, error, bytes);
    if (sent.mutated) this.weigh(sent.mutated, undefined, error, false);
  }

  undecodable({ message }: DecodeError, bytes: Uint8Array): void {
    const sent = this.recent.at(-1);
    if (sent && !sent.isAnswered) this.record(sent, bytes);
    const example = (): string => `after ${spellName(sent?.step.name ?? 'no case')}: ${message}`;
    this.context.coverage.warn('undecodable-reply', example);
  }

  asked(answer: Answer): void {
    const { source } = this.context;
    this.outbox.add(answer);
    source.learnFrom(answer.request, this.raw.codec);
    if (!source.calls || answer.isRepeat || !isSpecificContext(contextOf(answer))) return;
    source.calls.lastCallAt = answer.request.at;
    this.calls.note(answer, this.raw);
  }

  prompted(actions: ActionRequest[]): void {
    this.outbox.add(actions);
  }

  answer(answer: Answer): void {
    const { raw, context } = this;
    const { request: answers, reply, version, isRepeat } = answer;
    if (!this.answerLog.admits(answers)) return;
    const isMutated = !isRepeat && context.random() < this.mutatedShare;
    const mutated = isMutated ? context.source.replies?.next(raw, answer) : undefined;
    if (mutated && this.permits(mutated.name, mutated, mutated.acts[0]!.bytes)) {
      context.coverage.counters.mutatedReplies++;
      mutated.acts.forEach((act, index) => this.send(act, 'case', mutated.name, index === 0 ? mutated : undefined));
    } else {
      const bytes = raw.message([reply], version);
      if (bytes.length > 0) this.send({ kind: 'message', bytes, answers }, 'valid', `reply/${answers.procedure}`);
    }
  }

  private record(sent: Sent, reply: Uint8Array): void {
    sent.isAnswered = true;
    if (this.awaits === sent) this.awaits = undefined;
    this.session.history.addReply(sent.place, reply);
  }

  private settle(sent: Sent, error: ErrorDescriptor | undefined, bytes: Uint8Array): void {
    this.record(sent, bytes);
    sent.error = error;
    if (!sent.rows) return;
    this.context.coverage.answered(sent.rows, error?.code);
    if (error && NOT_KNOWN.includes(error.code)) this.isUnsure = true;
  }

  private accepted({ step, rows, original }: Sent, actions: ActionReply[]): void {
    if (actions[0]?.commands[0]?.kind === 'serviceChange') {
      this.isUnsure ||= rows !== undefined;
      // Any ServiceChange may have been a reboot that a call crossed.
      this.outbox.dropCalls();
    }
    if (step.role === 'boot') {
      this.hasBooted = true;
      this.context.coverage.registered.add(this.raw.number);
    }
    const expected = original && original.step.at > this.doubtedAt ? original.actions : undefined;
    if (expected && JSON.stringify(expected) !== JSON.stringify(actions))
      this.context.coverage.warn('duplicate-executed', () => `${spellName(step.name)}: the same id got another reply`);
  }

  private weigh(mutated: Case, actions: ActionReply[] | undefined, error?: ErrorDescriptor, isOwn?: boolean): void {
    const { source, coverage } = this.context;
    if (source.isNewKindOfReply(kindOfReply(actions, error))) source.favour(mutated, [actions, error]);
    if (mutated.plainlyInvalid && isOwn && !error) coverage.warn('invalid-accepted', () => mutated.name);
  }
}
