import { ErrorCode } from '../../h248/error-codes.js';
import type { CommandRequest, Descriptor } from '../../h248/model/commands.js';
import type { ObservedEvent, RequestedEvent } from '../../h248/model/events.js';
import {
  CHOOSE_CONTEXT,
  isSpecificContext,
  NULL_CONTEXT,
  type ActionReply,
  type ActionRequest,
} from '../../h248/model/message.js';
import { terminationName, type TerminationId } from '../../h248/model/termination-id.js';
import { named, parameter, sameName } from '../../mc/parameters.js';
import type { ProcedureName } from '../../mc/procedures.js';
import { ScriptRunner, type Script } from '../../mc/script.js';
import { circuitName, targetOf, type Target } from '../../mc/terminations.js';
import { compactedMap } from '../../support/maps.js';
import type { Reply, Request } from '../../transaction/exchange.js';
import { heapBytesOf } from '../../transaction/limits.js';
import type { Association } from '../association.js';
import type { Circuit } from '../circuits.js';
import { event, inText, releaseContext } from './call-requests.js';

export interface CallKind {
  /** How many circuits the call takes. */
  readonly circuits: number;
  readonly script: (call: Call) => Script;
}

type Ending = 'callsCompleted' | 'callsFailed' | 'callsCleared';

/** A step throws this to leave its script. `ending` holds the cause. */
const ENDED = new Error('the call has ended');
const NOTIFY_TIMEOUT_MS = 10_000;
const MAX_WAITING_EVENTS = 16;
const OUTCOMES = { callsCompleted: 'completed', callsFailed: 'failed', callsCleared: 'expectedFailure' } as const;

/** A call cannot go on without these ids, even where the profile waives the matching of replies. */
function lacksIds([action]: ActionReply[]): string | undefined {
  const [id = '$'] = action?.commands[0]?.terminations ?? [];
  if (!action || !isSpecificContext(action.contextId)) return 'the reply to an Add names no context';
  return /[$*]/.test(terminationName(id)) ? 'the reply to an Add names no termination' : undefined;
}

/** One call on one gateway. A script takes it through its steps, and its contexts are released however the script ends. */
export class Call {
  readonly contexts = new Set<number>();
  /** The context that the call's steps work on. */
  contextId = CHOOSE_CONTEXT;
  isWaitingForReply = false;
  askedAt = 0;
  private readonly runner: ScriptRunner;
  private readonly requestId: number;
  private readonly terminations: TerminationId[] = [];
  private readonly events: ObservedEvent[] = [];
  /** What the call has been charged for the events that were reported in it. */
  private eventBytes = 0;
  private ending: Ending | undefined = undefined;
  private isHungUp = false;

  private constructor(
    readonly association: Association,
    private readonly seized: Circuit[],
    private plannedAt: number | undefined,
    private readonly startedAt: number,
  ) {
    this.runner = new ScriptRunner(association.server.layer.timers);
    this.requestId = association.server.newRequestId();
  }

  /**
   * Starts a call, and calls `done` after its release. Returns false if the gateway is unavailable or has no free
   * circuit.
   */
  static start(
    association: Association,
    kind: CallKind,
    plannedAt: number,
    now: number,
    done?: (now: number) => void,
  ): boolean {
    const seized =
      association.isUsable && association.admitsCall()
        ? Array.from({ length: kind.circuits }, () => association.circuits.seize())
        : [undefined];
    if (seized.includes(undefined)) {
      for (const circuit of seized) if (circuit) association.circuits.free(circuit);
      association.emit('callsRefused', now);
      return false;
    }
    Call.startOn(association, seized as Circuit[], kind, plannedAt, now, done);
    return true;
  }

  /** Starts a call on these circuits. */
  static startOn(
    association: Association,
    circuits: Circuit[],
    kind: CallKind,
    plannedAt: number,
    now: number,
    done?: (now: number) => void,
  ): void {
    const call = new Call(association, [], plannedAt, now);
    for (const circuit of circuits) call.take(circuit);
    association.calls.set(call.requestId, call);
    association.server.calls++;
    association.mayHaveContexts = true;
    association.emit('callsStarted', now);
    association.server.callMeter.began(now);
    call.runner.start(call.run(kind, done), now);
  }

  take(circuit: Circuit): void {
    circuit.group.busy |= 1 << circuit.timeslot;
    this.seized.push(circuit);
  }

  /** Frees the circuit that was taken last, which must not have been added. */
  giveBack(): void {
    this.association.circuits.free(this.seized.pop()!);
  }

  wake(now: number): void {
    this.runner.wake(now);
  }

  /** Waits for a condition, which is tested at each `wake`. Returns false if the time ran out first. */
  *until(isMet: () => boolean, timeout: number): Script<boolean> {
    const hasCome = yield* this.runner.until(() => this.ending !== undefined || isMet(), timeout);
    if (this.ending) throw ENDED;
    return hasCome;
  }

  circuit(index: number): string {
    const { group, timeslot } = this.seized[index]!;
    return circuitName(group.pcm, timeslot);
  }

  uses(termination: TerminationId): boolean {
    const target = targetOf(termination);
    if (target.kind === 'all') return true;
    if (target.kind === 'allCircuits') return this.seized.length > 0;
    if (target.kind === 'allEphemeral') return this.terminations.some((id) => targetOf(id).kind !== 'circuit');
    // The gateway may name its terminations in a form of its own.
    if (target.kind === 'unknown')
      return this.terminations.some((id) => sameName(terminationName(id), terminationName(termination)));
    if (target.kind === 'ephemeral') return this.terminations.some((id) => sameTermination(targetOf(id), target.id));
    if (target.kind !== 'circuit' && target.kind !== 'group') return false;
    return this.seized.some(
      ({ group, timeslot }) => group.pcm === target.pcm && (target.kind === 'group' || timeslot === target.timeslot),
    );
  }

  /** Builds an Events descriptor with these events, the release of the bearer and the heartbeat. */
  arm(...events: RequestedEvent[]): Descriptor {
    const seconds = Math.ceil(this.association.server.settings.heartbeat / 1000);
    const heartbeat = seconds > 0 ? [event('hangterm/thb', parameter('timerx', String(seconds)))] : [];
    return { kind: 'events', requestId: this.requestId, events: [...events, event('g/cause'), ...heartbeat] };
  }

  *step(
    procedure: ProcedureName,
    action: Partial<Omit<ActionRequest, 'contextAudit'>>,
    fault?: Request['fault'],
  ): Script<ActionReply> {
    const { contextId = this.contextId, context, commands = [] } = action;
    const actions = [{ contextId, context, commands }];
    const reply = yield* this.ask({ procedure, actions, fault, expect: 'crossedOutage' });
    if (!reply?.isSuccess)
      this.end(
        'callsFailed',
        reply ? `${procedure}: error ${reply.error?.code ?? 'in the reply'}` : `${procedure}: no reply`,
      );
    if (this.ending) throw ENDED;
    return reply!.actions[0]!;
  }

  /** Adds a termination to the call's context, or to a new one. */
  *add(
    procedure: ProcedureName,
    id: TerminationId,
    descriptors: Descriptor[],
    { isApart = false } = {},
  ): Script<{ id: TerminationId; contextId: number }> {
    const isBer = this.association.route!.codec.encoding === 'ber';
    const commands: CommandRequest[] = [
      { kind: 'add', terminations: [id], descriptors: isBer ? descriptors : descriptors.map(inText) },
    ];
    const {
      contextId,
      commands: [added],
    } = yield* this.step(procedure, { contextId: isApart ? CHOOSE_CONTEXT : this.contextId, commands }, lacksIds);
    if (!isApart) this.contextId = contextId;
    if (this.terminations.push(added!.terminations![0]!) === 2)
      this.association.server.callMeter.setUp(this.runner.now - this.startedAt);
    return { id: this.terminations.at(-1)!, contextId };
  }

  *expect(name: string): Script<ObservedEvent> {
    const find = (): number => this.events.findIndex((each) => sameName(each.name, name));
    if (!(yield* this.runner.until(() => this.ending !== undefined || find() >= 0, NOTIFY_TIMEOUT_MS)))
      this.end('callsFailed', `no Notify of ${name}`);
    if (this.ending) throw ENDED;
    return this.events.splice(find(), 1)[0]!;
  }

  fail(cause: string): never {
    this.end('callsFailed', cause);
    throw ENDED;
  }

  /** Waits for the length of the conversation. */
  *hold(): Script {
    yield* this.until(() => this.isHungUp, this.association.server.settings.hold);
  }

  /** Ends the call in the ordinary way, with these commands. */
  *release(commands: CommandRequest[]): Script {
    yield* this.step('release-termination', { commands });
    this.contexts.delete(this.contextId);
  }

  notified(events: ObservedEvent[], now: number): void {
    if (!this.association.calls.has(this.requestId)) return;
    if (named(events, 'g/cause')) return this.clear('the bearer was released', now);
    const { account, server } = this.association;
    for (const each of events) {
      if (/^(?:hangterm|dd)\//i.test(each.name) || this.events.length === MAX_WAITING_EVENTS) continue;
      const bytes = heapBytesOf(each);
      if (server.layer.limits.take(account, bytes, 'an event of a call')) continue;
      this.eventBytes += bytes;
      this.events.push(each);
    }
    this.runner.wake(now);
  }

  /** Cuts the conversation short. */
  hangUp(now: number): void {
    this.isHungUp = true;
    this.runner.wake(now);
  }

  /** Ends the call at once, and subtracts its terminations. */
  clear(cause: string, now: number): void {
    this.end('callsCleared', cause, now);
    this.runner.wake(now);
  }

  /** Ends the call at once without a Subtract, because its contexts are gone or will be released with all the others. */
  drop(cause: string, now: number): void {
    this.contexts.clear();
    this.clear(cause, now);
  }

  private end(ending: Ending, cause?: string, now: number = this.runner.now): void {
    if (this.ending) return;
    this.ending = ending;
    this.association.emit(ending, now, cause);
    this.association.server.callMeter.ended(OUTCOMES[ending], now);
  }

  private *ask(request: Request): Script<Reply | undefined> {
    const { association, runner, plannedAt } = this;
    this.isWaitingForReply = true;
    this.askedAt = runner.now;
    this.plannedAt = undefined;
    const reply = yield* runner.outcomeOf<Reply | undefined>((finish) =>
      association.request(request, runner.now, finish, plannedAt),
    );
    this.isWaitingForReply = false;
    const contextId = reply?.actions[0]?.contextId ?? NULL_CONTEXT;
    if (request.actions[0]!.contextId === CHOOSE_CONTEXT && isSpecificContext(contextId)) this.contexts.add(contextId);
    // With no reply, or with the circuit taken, the gateway may hold something that no call knows of.
    if (!reply || reply.error?.code === ErrorCode.alreadyInContext) this.doubt();
    return reply;
  }

  private doubt(): void {
    this.association.mayHaveContexts = true;
    this.association.doubtContexts();
    this.association.resync.resume(this.runner.now);
  }

  private *run(kind: CallKind, done: ((now: number) => void) | undefined): Script {
    const { association } = this;
    try {
      yield* kind.script(this);
      this.end('callsCompleted');
    } catch (thrown) {
      if (thrown !== ENDED) throw thrown;
    }
    for (const contextId of this.contexts) {
      const reply = yield* this.ask(releaseContext(contextId));
      this.contexts.delete(contextId);
      if (reply?.error && reply.error.code !== ErrorCode.unknownContext) this.doubt();
    }
    for (const circuit of this.seized) association.circuits.free(circuit);
    association.calls.delete(this.requestId);
    association.server.layer.limits.charge(association.account, -this.eventBytes);
    this.eventBytes = 0;
    association.calls = compactedMap(association.calls);
    association.server.calls--;
    done?.(this.runner.now);
  }
}

function sameTermination(target: Target, id: number): boolean {
  return target.kind === 'ephemeral' && target.id === id;
}
