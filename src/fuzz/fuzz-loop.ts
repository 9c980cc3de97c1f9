import type { Script } from '../mc/script.js';
import { seededRandom, type Random } from '../support/random.js';
import { CaseRunner } from './case-runner.js';
import type { CaseFilter } from './cases/case-filter.js';
import type { CaseSource } from './cases/case-source.js';
import type { Coverage } from './coverage.js';
import { isOwnId } from './gateway/ids.js';
import type { Failure } from './health/failure.js';
import { filterFor, PROBE_GATEWAYS, type HealthCheck } from './health/health-check.js';
import type { FuzzSession } from './session.js';

/** Of the gateways' time, this much may go on waiting for the target's audits and calls. */
const RESTING_SHARE = 0.25;
const IDLE_MS = 1;
/** Only long enough for the driver to read what has already come. */
const GLANCE_MS = 0.001;
/** With a rate, a round is at most this long. */
const MAX_BURST_MS = 20;
/** How long after the last case a failure is still waited for. */
const LINGER_MS = 500;

/** Runs cases in rounds: each gateway takes a step, or more while they are answered at once, and then a probe must be answered. */
export class FuzzLoop {
  readonly session: FuzzSession;
  readonly filter: CaseFilter;
  readonly random: Random;
  /** What has been sent in this round. */
  load = 0;
  lastRoundAt: number | undefined = undefined;
  private readonly runners: CaseRunner[];
  private next = 0;
  private startedAt = 0;
  private rested = 0;

  constructor(
    readonly health: HealthCheck,
    readonly source: CaseSource,
    readonly coverage: Coverage,
  ) {
    const session = (this.session = health.session);
    this.filter = filterFor(health);
    this.random = seededRandom(session.plan.seed, 5);
    this.runners = [...session.gateways.values()].slice(PROBE_GATEWAYS.length).map((raw) => new CaseRunner(this, raw));
    for (const prober of health.probers) {
      prober.onStray = (id) => {
        if (isOwnId(id) && this.runners.some(({ voice }) => voice.hasSent(id)))
          coverage.warn('misdirected-reply', () => `a bystander got the reply to a fuzzed gateway's transaction ${id}`);
      };
    }
  }

  /** How long a gateway may now be left alone. */
  grantRest(wanted: number): number {
    const elapsed = this.session.now - this.startedAt;
    if (this.rested > RESTING_SHARE * this.runners.length * elapsed) return 0;
    this.rested += wanted;
    return wanted;
  }

  /** Ends with a failure, with the last case or after `duration`. */
  *run(duration: number): Script<Failure | undefined> {
    const { session, health, runners } = this;
    const { rate } = session.plan.fuzz;
    const burst = rate === 'max' ? Infinity : Math.max(1, (rate * MAX_BURST_MS) / 1000);
    const end = (this.startedAt = session.now) + duration;
    let dueAt = this.startedAt;
    for (let start = dueAt; start < end && runners.some(({ isDone }) => !isDone); start = session.now) {
      session.runner.now = this.lastRoundAt = start;
      yield* this.round(Math.min(health.window.size, burst));
      const failure = this.load > 0 || health.crash() ? yield* health.barrier(this.load) : undefined;
      if (failure) return failure;
      if (rate !== 'max' && this.load > 0)
        dueAt = Math.max(dueAt, start - MAX_BURST_MS) + (1000 * (this.load + 1)) / rate;
      const pause = Math.min(dueAt, end) - session.now;
      if (pause > 0 || this.load === 0) yield* session.sleep(Math.max(pause, IDLE_MS));
      this.coverage.counters.fuzzingMs += session.now - start;
    }
    return yield* health.conclude(LINGER_MS);
  }

  /** Gives back the cases that were not begun, for the next session. */
  close(): void {
    for (const { slots, voice } of this.runners) {
      this.source.order.giveBack(slots);
      voice.close();
    }
    for (const prober of this.health.probers) prober.giveUpAll();
  }

  private *round(room: number): Script {
    for (const { voice } of this.runners) voice.awaits = undefined;
    this.load = 0;
    while (this.pass(room) && this.load < room) yield* this.session.sleep(GLANCE_MS);
  }

  /** Gives a turn to each gateway that the target is known to be done with. False if none sent anything. */
  private pass(room: number): boolean {
    const { runners, load } = this;
    for (let turns = 0; turns < runners.length && this.load < room; turns++) {
      const runner = runners[this.next]!;
      if (!runner.voice.awaits) runner.turn();
      this.next = (this.next + 1) % runners.length;
    }
    return this.load > load;
  }
}
