import type { Script } from '../mc/script.js';
import { pick } from '../support/random.js';
import type { CallPhase, CallView } from './cases/calls.js';
import type { DeepSequence } from './cases/deep-sequences.js';
import { MOVES, type Move } from './cases/moves.js';
import type { CoverageLabel } from './coverage.js';
import { contextOf, type CallIds } from './gateway/call-log.js';
import type { FuzzContext, FuzzedGateway } from './gateway/fuzzed-gateway.js';
import type { Answer } from './gateway/raw-gateway.js';
import type { Sent } from './gateway/sent.js';
import { startsCall } from './procedures.js';
import { CALL, type Act } from './step.js';

/** How long a move waits for the request that it has provoked, beyond the usual latency. */
const REQUEST_WAIT_MS = 30;
const MAX_BURST = 32;
const MISUSES_PER_TURN = 4;
/** With no request for this long, a call is set up. */
const QUIET_MS = 40;
/** The gateway then waits this long for the target to release it, and as long again after it has hung up itself. */
const RELEASE_WAIT_MS = 300;
const MAX_REQUESTS_IN_A_CALL = 32;
/** A replay starts at the last real boot, so the gateway has one after this many calls. */
const CALLS_A_BOOT = 3;
/** In this share of the calls, any request after the first may get a wrong reply. */
const ROUGH_SHARE = 1 / 3;
/** This share of the calls waits for the gateway's next one, for up to so long. */
const WAITING_SHARE = 1 / 6;
const NEXT_CALL_WAIT_MS = 2000;
const COLD_BOOT = MOVES.find(({ name }) => name === 'register')!;

/** Has one gateway run the sequences of level 5. Each `yield` ends a turn. */
export class DeepRunner {
  /** The name of the running case, which all its steps bear. */
  private name = '';
  private previous = '';
  /** The first step of a case is counted under this label. */
  private label: CoverageLabel | undefined = undefined;

  constructor(
    private readonly context: FuzzContext,
    private readonly gateway: FuzzedGateway,
  ) {}

  /** The gateway has just registered. */
  *sequence({ name, group, moves, repeats, ignoresRequests = false }: DeepSequence): Script {
    const { gateway } = this;
    const { source, window } = this.context;
    if (!this.begin(name, group)) return yield;
    gateway.outbox.isDiscarding =
      !moves.some(({ needsOpen }) => needsOpen) && (ignoresRequests || gateway.outbox.isDiscarding);
    if (repeats) gateway.request('notify');
    for (const [at, move] of moves.entries()) {
      if (move.needsOpen && !gateway.open) yield* this.provokeRequest();
      if (repeats) continue;
      const sent = this.make(move, group);
      if (!sent) continue;
      const sender = move.isByPartner ? gateway.partner! : gateway;
      yield;
      if (sender.isOpen(sent)) yield* sender.outcomeOf(sent);
      if (group !== 'guided') continue;
      if (sent.isAnswered) source.deep.reached(sent.outcome, moves, at + 1);
      if (sent.hasNewEdges) source.deep.reached(`edges after ${move.name}`, moves, at + 1);
    }
    const isDropping = moves.some((move) => move.group === 'link-drops');
    for (let left = repeats ?? 0; left > 0;) {
      const burst =
        isDropping || gateway.session.plan.fuzz.rate !== 'max' ? 1 : Math.min(MAX_BURST, window.size) / moves.length;
      // Connecting is all that a flood of dropped links repeats, so each drop follows a request.
      if (isDropping) yield* gateway.setUp('notify');
      for (let count = 0; count < burst && left > 0; count++, left--)
        for (const move of moves) if (!this.make(move, group)) left = 0;
      yield;
    }
    this.end();
    yield;
  }

  /** Answers the target correctly and waits for its calls, as long as `mayWait` allows. */
  *takeCalls(mayWait: () => boolean): Script {
    const { gateway } = this;
    gateway.outbox.isDiscarding = false;
    for (let count = 0; mayWait(); count++) {
      if (count % CALLS_A_BOOT === 0 || !gateway.raw.isUp) yield* gateway.reach('registered', 0);
      const known = gateway.calls.all.at(-1)?.contextId;
      gateway.outbox.holds = (answer) => startsCall(answer.request.procedure) && contextOf(answer) !== known;
      while (!gateway.open && mayWait()) yield;
      if (gateway.open)
        yield* this.call(contextOf(gateway.open), count % CALLS_A_BOOT === 0, this.context.random() < WAITING_SHARE);
      this.end();
    }
  }

  /**
   * Some misuses need two live calls. So if the call `mayStay`, the gateway does not hang up. A target may release its
   * calls soon, so a gateway that `waitsForNext` answers only when the next call has come.
   */
  private *call(contextId: number, mayStay: boolean, waitsForNext: boolean): Script {
    const { gateway } = this;
    const { source, coverage } = this.context;
    const calls = source.calls!;
    let turn = 0;
    const idsIn = (id: number): CallIds[] => gateway.calls.all.filter((ids) => ids.contextId === id);
    let [own] = idsIn(contextId);
    if (!own) return yield this.answerOpen();
    const answered: Answer[] = [];
    const view = (): CallView => {
      const all = idsIn(contextId);
      own = all[turn++ % all.length] ?? own!;
      const latest = gateway.calls.all.findLast((ids) => ids.contextId !== contextId);
      const other = latest && pick(idsIn(latest.contextId), this.context.random);
      return { own, other, answered, open: gateway.open, foreign: gateway.partner?.calls.all.at(-1) };
    };
    const upset = calls.next(view());
    this.begin(`${CALL}${upset.phase}/${upset.name}`, 'calls');
    coverage.counters.calls++;
    const isRough = this.context.random() < ROUGH_SHARE;
    gateway.outbox.holds = (answer) => contextOf(answer) === contextId;
    const passed = new Set<CallPhase>();
    let hasChangedState = false;
    const pass = function* (this: DeepRunner, phase: CallPhase): Script {
      if (passed.has(phase)) return;
      passed.add(phase);
      yield* this.misuse(calls.misuses(view(), phase === 'releasing' || phase === 'released'), phase);
      if (phase !== upset.phase) return;
      for (const move of upset.moves(view())) {
        yield* this.misuse([move], phase);
        hasChangedState ||= move.group !== 'calls';
      }
      yield* this.misuse(calls.misuses(view(), true), `${phase}/${upset.name}`);
    }.bind(this);
    if (waitsForNext && upset.phase !== 'adding') {
      yield* pass('adding');
      yield* this.waitFor(() => gateway.calls.all.at(-1)?.contextId !== contextId, NEXT_CALL_WAIT_MS);
    }
    for (let count = 0; count < MAX_REQUESTS_IN_A_CALL; count++) {
      const { open } = gateway;
      const isRelease = open?.request.procedure === 'release-termination';
      yield* pass(count === 0 ? 'adding' : isRelease ? 'releasing' : 'changing');
      // A wrong reply may end the call, so before the release it comes only in some calls, or after the upset.
      const mayBeWrong = open && count > 0 && (isRelease || passed.has(upset.phase) || isRough);
      if (mayBeWrong && gateway.open === open) yield* this.misuse(calls.wrongAnswer(view(), open), 'answering');
      if (gateway.open === open) yield this.answerOpen(mayBeWrong ? 1 : 0);
      if (open) answered.push(open);
      if (yield* this.awaitOpen(QUIET_MS)) continue;
      if (isRelease) break;
      yield* pass('talking');
      if (yield* this.awaitOpen(RELEASE_WAIT_MS)) continue;
      if (mayStay && !hasChangedState && passed.has(upset.phase)) return;
      yield* this.misuse(calls.hangUp(view()), 'talking');
      if (!(yield* this.awaitOpen(RELEASE_WAIT_MS))) break;
    }
    gateway.outbox.holds = undefined;
    yield* pass('released');
    // This boot is a step of the case, so that a later call can still use the ids of this one in a replay.
    if (hasChangedState) yield* this.misuse([COLD_BOOT], 'released');
    else yield* gateway.setUp('group-restoration');
  }

  private *misuse(moves: readonly Move[], phase: string): Script {
    for (const [at, move] of moves.entries()) {
      this.previous = phase;
      this.make(move, 'call');
      if (at % MISUSES_PER_TURN === MISUSES_PER_TURN - 1 || at === moves.length - 1) yield;
    }
  }

  private begin(name: string, group: string): boolean {
    [this.name, this.previous] = [name, 'boot'];
    this.label = { group, mutator: group, field: group };
    return name.startsWith(CALL) || this.gateway.permits(name, this.label);
  }

  private end(): void {
    this.gateway.outbox.holds = undefined;
    this.gateway.outbox.isDiscarding = false;
    this.gateway.doubtState();
  }

  /** Sends a move, unless it is withheld or lacks what it needs. Its mutator is the move or the phase before it. */
  private make(move: Move, family: string): Sent | undefined {
    const { gateway, name } = this;
    const sender = move.isByPartner ? gateway.partner : gateway;
    const label = { group: this.label?.group, mutator: `after-${this.previous}`, field: `${family}/${move.name}` };
    this.previous = move.name;
    if (!sender || (move.needsOpen && !gateway.open) || this.context.source.isRetired('', label)) return undefined;
    let sent: Sent | undefined;
    for (const act of move.acts(gateway)) {
      const isEmpty = act.kind === 'message' && act.bytes.length === 0;
      if (isEmpty || (move.group === 'segments' && !gateway.permits('', label, act.bytes))) continue;
      sent = sender.send(this.withOpenRequest(act), 'case', name, label);
      this.label = label.group = undefined;
    }
    if (move.closesOpen) gateway.outbox.takeOpen();
    if (move.isByPartner) sender.doubtState();
    if (move === COLD_BOOT) gateway.raw.model.reset();
    return sent;
  }

  /** The history may end before the open request has its answer. A replay must still wait for it, and leave it open. */
  private withOpenRequest(act: Act): Act {
    const { open, raw } = this.gateway;
    const sources = act.borrowed?.sources ?? [];
    if (!open || act.answers === open.request || sources.some(({ request }) => request === open.request)) return act;
    const source = { gateway: raw.number, request: open.request };
    return { ...act, borrowed: { ...act.borrowed, sources: [...sources, source] } };
  }

  /** Most targets audit a gateway that has registered. */
  private *provokeRequest(): Script {
    this.gateway.outbox.holds = () => true;
    if (this.gateway.open) return;
    this.make(COLD_BOOT, 'provoke');
    yield* this.awaitOpen(REQUEST_WAIT_MS + 2 * this.context.window.timeout);
  }

  private answerOpen(mutatedShare = 0): void {
    const { gateway } = this;
    const open = gateway.outbox.takeOpen();
    gateway.mutateReplies(mutatedShare);
    if (open) gateway.answer(open);
    gateway.mutateReplies(0);
  }

  private awaitOpen(within: number): Script<boolean> {
    return this.waitFor(() => this.gateway.open !== undefined, within);
  }

  private *waitFor(isMet: () => boolean, within: number): Script<boolean> {
    const { runner } = this.gateway.session;
    for (const end = runner.now + within; !isMet() && runner.now < end;) yield;
    return isMet();
  }
}
