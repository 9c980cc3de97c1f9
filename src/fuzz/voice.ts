import { ErrorCode } from '../h248/error-codes.js';
import type { DecodeError } from '../h248/errors.js';
import { firstError } from '../h248/model/first-error.js';
import type { ActionReply, ActionRequest, TransactionReply } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Case } from '../mutate/case.js';
import { TRAITS } from '../net/transport.js';
import { AnswerLog } from './answer-log.js';
import type { Label } from './coverage.js';
import type { Fuzzing } from './fuzzing.js';
import { weightOf } from './judge/window.js';
import type { Answer } from './model.js';
import { Sent } from './sent.js';
import type { Listener, Station } from './station.js';
import { spellName, type Act, type LiveStep, type Name } from './step.js';

/** Replies are matched to this many of the latest steps. */
const RECENT = 8;
const MAX_WAITING = 64;
const ANSWERS_PER_TURN = 4;
const UNAUTHORISED = 402;
/** With these the target says that it does not know the gateway. */
const NOT_KNOWN: readonly number[] = [UNAUTHORISED, ErrorCode.notAuthorised, ErrorCode.notRegistered];

/** Error texts quote their input, so only the letters at their start tell kinds apart. */
function kindOf(actions: ActionReply[] | undefined, error: ErrorDescriptor | undefined): string {
  const shape = actions?.[0]?.commands[0]?.kind ?? String(actions?.length);
  return error ? `${error.code} ${shape} ${error.text?.slice(0, 32).replace(/[^a-z]+/gi, '') ?? ''}` : shape;
}

/** How one fuzzed gateway speaks and listens: it records what it sends, and counts and checks what comes back. */
export class Voice implements Listener {
  /** Of the case that it is on. */
  number = 0;
  /** What the gateway has made the target take it for. */
  standing = 'unregistered';
  /** A case may have changed that. */
  isUnsure = false;
  /** The share of its replies that it mutates. */
  mutatesReplies = 0;
  readonly answerLog: AnswerLog;
  /** What will show that the target is done with its messages: the reply to its only one, or else the round's probe. */
  awaits: Sent | 'probe' | undefined = undefined;
  /** It has answered a request of the target's since it booted. */
  private isAudited = false;
  private hasBooted = false;
  private readonly recent: Sent[] = [];
  /** Replies and Notifies are under flow control too, so they wait for its turn. */
  private readonly waiting: (Answer | ActionRequest[])[] = [];

  constructor(
    private readonly fuzzing: Fuzzing,
    readonly station: Station,
  ) {
    station.listener = this;
    this.answerLog = new AnswerLog(fuzzing.session.plan.fuzz.harsh);
  }

  get state(): string {
    const { standing, station } = this;
    if (standing !== 'registered') return standing;
    return station.model.connections.contexts.size > 0 ? 'in-call' : this.isAudited ? 'audited' : standing;
  }

  get hasWaiting(): boolean {
    return this.waiting.length > 0;
  }

  hasSent(id: number): boolean {
    return this.sentWith(id) !== undefined;
  }

  say({ kind, bytes, id, answers }: Act, role: LiveStep['role'], name: Name, label?: Label): Sent {
    const { fuzzing, station, number, recent } = this;
    const { session, coverage } = fuzzing;
    const step: LiveStep = {
      kind,
      bytes,
      id,
      answers,
      role,
      gateway: station.number,
      at: session.runner.now,
      name,
      number,
      field: label?.field,
      mutator: label?.mutator,
    };
    const rows = label && coverage.sent(label, this.state);
    const sent = new Sent(step, session.perform(station, step), rows);
    this.awaits = this.awaits ? 'probe' : sent;
    if (!answers && recent.push(sent) > RECENT) recent.shift()!.giveUp();
    coverage.counters.messages++;
    this.isAudited = role !== 'boot' && (this.isAudited || answers !== undefined);
    if (role === 'boot') this.hasBooted = false;
    if (answers) this.answerLog.record(step, answers);
    fuzzing.load += weightOf(bytes);
    return sent;
  }

  /** For a step that may have been lost. A replay makes up for its own losses, so this is not recorded. */
  repeat({ step }: Sent): void {
    this.fuzzing.coverage.counters.messages++;
    this.fuzzing.load++;
    this.awaits = 'probe';
    this.station.perform(step);
  }

  /** False, and counted, if a case must not be sent. */
  permits(name: Name, label: Label, bytes?: Uint8Array): boolean {
    const { repertoire, restraint, coverage, session } = this.fuzzing;
    const isRegistered = this.hasBooted && !this.isUnsure && this.standing !== 'unregistered';
    const isHarmful = bytes && restraint.forbids(bytes, this.station.sender.mid, isRegistered);
    // SCTP has no empty message.
    const isImpossible = bytes?.length === 0 && !TRAITS[session.plan.transport].carriesEmptyMessages;
    if (!isHarmful && !isImpossible && !repertoire.isRetired(name, label)) return true;
    coverage.counters.withheld++;
    return false;
  }

  sendWaiting(): void {
    const { session } = this.fuzzing;
    for (let count = 0, next; count < ANSWERS_PER_TURN && (next = this.waiting.shift()); count++) {
      if (!Array.isArray(next)) this.answer(next);
      else {
        const id = session.ids.next();
        this.say(
          { kind: 'message', bytes: this.station.request(id, next, session.versions.agreed), id },
          'valid',
          'report',
        );
      }
    }
  }

  close(): void {
    for (const sent of this.recent.splice(0)) sent.giveUp();
  }

  /** A mutation may have changed the id, so a reply with an unknown one is taken for the last case's. */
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
    this.fuzzing.coverage.warn(
      'undecodable-reply',
      () => `after ${spellName(sent?.step.name ?? 'no case')}: ${message}`,
    );
  }

  asked(answer: Answer): void {
    if (this.waiting.length < MAX_WAITING) this.waiting.push(answer);
  }

  prompted(actions: ActionRequest[]): void {
    if (this.waiting.length < MAX_WAITING) this.waiting.push(actions);
  }

  private answer(answer: Answer): void {
    const { station, fuzzing } = this;
    const { request: answers, reply, version, isRepeat } = answer;
    if (this.answerLog.isSegmented(answers)) return;
    this.answerLog.last = answers;
    const isMutated = !isRepeat && fuzzing.random() < this.mutatesReplies;
    const mutated = isMutated ? fuzzing.repertoire.replies?.next(station, answer) : undefined;
    if (mutated && this.permits(mutated.name, mutated, mutated.acts[0]!.bytes)) {
      fuzzing.coverage.counters.mutatedReplies++;
      mutated.acts.forEach((act, index) => this.say(act, 'case', mutated.name, index === 0 ? mutated : undefined));
    } else {
      const bytes = station.message([reply], version);
      if (bytes.length > 0) this.say({ kind: 'message', bytes, answers }, 'valid', `reply/${answers.procedure}`);
    }
  }

  private sentWith(id: number): Sent | undefined {
    const { recent } = this;
    for (let index = recent.length - 1; index >= 0; index--) if (recent[index]!.step.id === id) return recent[index];
    return undefined;
  }

  private record(sent: Sent, reply: Uint8Array): void {
    sent.isAnswered = true;
    if (this.awaits === sent) this.awaits = undefined;
    this.fuzzing.session.history.addReply(sent.place, reply);
  }

  private settle(sent: Sent, error: ErrorDescriptor | undefined, bytes: Uint8Array): void {
    this.record(sent, bytes);
    if (!sent.rows) return;
    this.fuzzing.coverage.answered(sent.rows, error?.code);
    if (error && NOT_KNOWN.includes(error.code)) this.isUnsure = true;
  }

  private accepted({ step, rows, original }: Sent, actions: ActionReply[]): void {
    const { coverage } = this.fuzzing;
    if (rows && actions[0]?.commands[0]?.kind === 'serviceChange') this.isUnsure = true;
    if (step.role === 'boot') {
      this.hasBooted = true;
      coverage.registered.add(this.station.number);
    }
    if (original?.actions && JSON.stringify(original.actions) !== JSON.stringify(actions))
      coverage.warn('duplicate-executed', () => `${spellName(step.name)}: the same id got another reply`);
  }

  private weigh(
    mutated: Case,
    actions: ActionReply[] | undefined,
    error: ErrorDescriptor | undefined,
    isOwn: boolean,
  ): void {
    const { repertoire, coverage } = this.fuzzing;
    if (repertoire.isNewKindOfReply(kindOf(actions, error))) repertoire.mutator.favour(mutated);
    if (mutated.plainlyInvalid && isOwn && !error) coverage.warn('invalid-accepted', () => mutated.name);
  }
}
