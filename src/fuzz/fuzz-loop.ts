import { copyOf } from '../h248/buffers.js';
import type { Script } from '../mc/script.js';
import type { Resource } from '../profile/schema/fuzz.js';
import { seededRandom } from '../support/random.js';
import type { EdgeMap } from '../target/edge-map.js';
import { CaseRunner } from './case-runner.js';
import type { CaseSource } from './cases/case-source.js';
import type { Coverage } from './coverage.js';
import { FuzzedGateway } from './gateway/fuzzed-gateway.js';
import { isOwnId } from './gateway/ids.js';
import { filterFor, type HealthCheck } from './health/health-check.js';
import type { SessionOutcome } from './resources/repetition.js';
import { ResourceWatch, type Suspicion } from './resources/resource-watch.js';
import type { FuzzSession, OtherWorkers } from './session.js';

/** The share of the gateways' time that may go on waiting for the target's audits and calls. */
const RESTING_SHARE = 0.25;
/** This share of the gateways waits for calls, for so long after the start and after each call. */
const CALLS_SHARE = 0.5;
const FIRST_CALL_MS = 1500;
const NEXT_CALL_MS = 10_000;
/** If the target makes calls, cases under a new MID wait this long. */
const CALLS_FIRST_MS = 6000;
/** If the target makes no calls, one gateway of this many still waits for them. */
const MANY_GATEWAYS = 8;
const IDLE_MS = 1;
/** A pause that only lets the driver read what has already arrived. */
const READ_MS = 0.001;
/** When the rate is limited, a round sends at most this much time's worth of messages. */
const MAX_BURST_MS = 20;
/** How long to wait for a failure after the last case. */
const LINGER_MS = 500;

/** The time for another worker to finish its round. */
const OTHERS_MS = 10;
/** Ends a session because another worker has seen a failure. The history is still needed. */
export const STOPPED: SessionOutcome = { kind: 'hang', description: 'another worker saw a failure' };

/** Runs cases in rounds: the gateways take turns until the window is full, and then a probe must be answered. */
export class FuzzLoop {
  private readonly session: FuzzSession;
  private readonly gateways: FuzzedGateway[];
  private readonly runners: CaseRunner[];
  /** The weight of what this round has sent. */
  private load = 0;
  private next = 0;
  /** Pauses move it on, so that they do not use up the time that is meant for calls. */
  private startedAt = 0;
  private rested = 0;
  private readonly resources: ResourceWatch;
  lastRoundAt: number | undefined = undefined;
  /** The time for which fuzzing has paused, to repeat suspect cases. */
  pausedMs = 0;

  constructor(
    private readonly health: HealthCheck,
    private readonly source: CaseSource,
    private readonly coverage: Coverage,
    resources: readonly Resource[],
  ) {
    const { session, window, probers } = health;
    const random = seededRandom(session.plan.seed, 5);
    const context = { session, source, filter: filterFor(health), coverage, window, random };
    this.session = session;
    this.resources = new ResourceWatch(health, resources);
    this.gateways = [...session.gateways.values()].slice(probers.length).map((raw) => new FuzzedGateway(context, raw));
    this.runners = this.gateways.map((gateway, index, all) => {
      gateway.partner = all.length > 1 ? all[(index + 1) % all.length] : undefined;
      return new CaseRunner(context, gateway, {
        grantRest: (wanted) => this.grantRest(wanted),
        takesCalls: () => this.takesCalls(index),
        postponesNewMids: () => this.postponesNewMids(),
      });
    });
    health.onStrayReply((id) => {
      if (isOwnId(id) && this.gateways.some((gateway) => gateway.sentWith(id)))
        coverage.warn('misdirected-reply', () => `a bystander got the reply to a fuzzed gateway's transaction ${id}`);
    });
  }

  /** Ends at a failure, after the last case, or after `duration`. */
  *run(duration: number): Script<SessionOutcome | undefined> {
    const { session, health, runners, resources } = this;
    const { rate } = session.plan.fuzz;
    const { edges, others } = session.env;
    edges?.takeNew();
    const burst = edges ? 1 : rate === 'max' ? Infinity : Math.max(1, (rate * MAX_BURST_MS) / 1000);
    let end = (this.startedAt = session.now) + duration;
    let dueAt = this.startedAt;
    for (let start = dueAt; start < end && runners.some(({ isDone }) => !isDone); start = session.now) {
      if (others && !(yield* this.awaitOthers(others, 'round'))) return STOPPED;
      session.runner.now = this.lastRoundAt = start;
      yield* this.round(Math.min(health.window.size, burst));
      const failure = this.load > 0 || health.crash() ? yield* health.barrier(this.load) : undefined;
      if (failure) return failure;
      if (edges && this.load > 0) this.readEdges(edges);
      const suspicion = resources.afterRound(start, this.postponesNewMids());
      if (rate !== 'max' && this.load > 0)
        dueAt = Math.max(dueAt, start - MAX_BURST_MS) + (1000 * (this.load + 1)) / rate;
      const pause = Math.min(dueAt, end) - session.now;
      if (pause > 0 || this.load === 0) yield* session.sleep(Math.max(pause, IDLE_MS));
      this.coverage.counters.fuzzingMs += session.now - start;
      if (!suspicion) continue;
      const pausedAt = session.now;
      const outcome = yield* this.inspect(suspicion);
      if (outcome) return outcome;
      const paused = session.now - pausedAt;
      this.pausedMs += paused;
      this.startedAt += paused;
      end += paused;
    }
    for (const suspicion of resources.remaining()) {
      const outcome = yield* this.inspect(suspicion);
      if (outcome) return outcome;
    }
    return yield* health.conclude(LINGER_MS);
  }

  close(): void {
    for (const runner of this.runners) runner.close();
    for (const prober of this.health.probers) prober.giveUpAll();
  }

  private *inspect(suspicion: Suspicion): Script<SessionOutcome | undefined> {
    const { others } = this.session.env;
    if (others && !(yield* this.awaitOthers(others, 'examination'))) return STOPPED;
    if (others) yield* this.session.sleep(OTHERS_MS);
    const outcome = yield* this.resources.inspect(suspicion);
    for (const gateway of this.gateways) gateway.resume();
    this.session.env.edges?.takeNew();
    return outcome;
  }

  /** Returns false if the session must end. */
  private *awaitOthers(others: OtherWorkers, activity: 'round' | 'examination'): Script<boolean> {
    others.begin('waiting');
    while (others.isExamining && !others.isStopped) yield* this.session.sleep(OTHERS_MS);
    others.begin(activity);
    return !others.isStopped;
  }

  /** A target that accepts any MID shares its calls among all that have ever registered, and most are lost. */
  private postponesNewMids(): boolean {
    const { calls, order } = this.source;
    if (!calls || order.isOver) return false;
    return (
      this.session.runner.now - this.startedAt < (calls.lastCallAt > -Infinity ? CALLS_FIRST_MS : FIRST_CALL_MS / 3)
    );
  }

  private takesCalls(index: number): boolean {
    const { calls, order } = this.source;
    if (!calls || order.isOver) return false;
    const { length } = this.gateways;
    const { now } = this.session.runner;
    const isCalling =
      now < calls.lastCallAt + NEXT_CALL_MS || (length >= MANY_GATEWAYS && now < this.startedAt + FIRST_CALL_MS);
    const wanted = isCalling ? CALLS_SHARE * length : Number(length >= MANY_GATEWAYS);
    // A fraction of a gateway is a share of its time.
    return wanted < 1
      ? index === 0 && (now - this.startedAt) % NEXT_CALL_MS < wanted * NEXT_CALL_MS
      : index + 1 <= wanted;
  }

  /** A round has had one turn, so any new edges are those of its last step. */
  private readEdges(edges: EdgeMap): void {
    const { coverage } = this;
    const sent = this.gateways.at(this.next - 1)!.lastSent;
    const before = edges.count;
    if (!edges.takeNew() || !sent) return;
    coverage.edges = edges.count;
    sent.hasNewEdges = true;
    if (!sent.mutated || !this.source.combiner.keep(sent.mutated, edges.count > before)) return;
    coverage.counters.corpus++;
    coverage.corpus.push(copyOf(sent.step.bytes));
  }

  private grantRest(wanted: number): number {
    if (this.rested > RESTING_SHARE * this.runners.length * (this.session.now - this.startedAt)) return 0;
    this.rested += wanted;
    return wanted;
  }

  private *round(room: number): Script {
    for (const gateway of this.gateways) gateway.beginRound();
    this.load = 0;
    while (this.pass(room) && this.load < room) yield* this.session.sleep(READ_MS);
  }

  /** Offers each gateway one turn. Returns false if none sent anything. */
  private pass(room: number): boolean {
    const { runners, load } = this;
    for (let turns = 0; turns < runners.length && this.load < room; turns++) {
      this.load += runners[this.next]!.turn();
      this.next = (this.next + 1) % runners.length;
    }
    return this.load > load;
  }
}
