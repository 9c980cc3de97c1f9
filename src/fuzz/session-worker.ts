// Requests and results are plain data, so that a worker can run in another thread than restarts, triage and files.
import type { Plan } from '../profile/plan/plan.js';
import { PROBE_GATEWAYS, type Resource } from '../profile/schema/fuzz.js';
import type { Address } from '../support/address.js';
import type { Random } from '../support/random.js';
import { describeAlarm, type Alarm } from '../target/crash-reports.js';
import type { Meter } from '../transaction/measurement.js';
import type { CaseSource } from './cases/case-source.js';
import type { Coverage } from './coverage.js';
import { FuzzLoop } from './fuzz-loop.js';
import { makeContact, NotHealthy, type Baseline } from './health/baseline.js';
import type { Failure } from './health/examine.js';
import { HealthCheck } from './health/health-check.js';
import { ProbeGateway } from './health/probe-gateway.js';
import { Playback, type PlaybackOptions, type Recording } from './replay/playback.js';
import { Repetition, type SessionOutcome } from './resources/repetition.js';
import { FuzzSession, type FuzzEnvironment } from './session.js';
import { gatewaysIn } from './step.js';

/** A failure, and the steps that led up to it. */
export interface Evidence extends Recording {
  readonly failure: Failure;
  /** The target's last output. */
  readonly output: string;
  /** The crash reports in it. The first describes the failure. */
  readonly alarms?: readonly Alarm[];
  /** The target has had more steps than these. */
  readonly isCut?: boolean;
  readonly addresses: ReadonlyMap<number, Address>;
}

interface FuzzTask {
  readonly kind: 'fuzz';
  readonly isFirst: boolean;
  readonly duration: number;
  /** The names and fields of cases that have led to a finding, and are now withheld. */
  readonly retired: ReadonlySet<string>;
  /** The resources to watch. */
  readonly resources: readonly Resource[];
}

export interface ReplayTask extends PlaybackOptions {
  readonly kind: 'replay';
  readonly recording: Recording;
  /** Shortens `fuzz.hangAfter`. */
  readonly patience?: number;
  /** Repeats the steps, to see whether they use up this resource. */
  readonly resource?: Resource;
}

export type SessionTask = FuzzTask | ReplayTask;

export interface SessionRequest {
  readonly task: SessionTask;
  /** The time limit for the probe gateways to register. */
  readonly within: number;
  /** Left out for the first session, which learns it. */
  readonly baseline?: Baseline;
  readonly muted: HealthCheck['muted'];
}

export interface SessionResult {
  readonly baseline: Baseline;
  /** In a replay, the steps hold the bytes that were sent this time. */
  readonly evidence?: Evidence;
  readonly fuzzingMs: number;
  /** The signatures of the findings whose alarms came again. */
  readonly recurred: readonly string[];
}

/** Says why the probe gateways could not register. */
export interface Unhealthy {
  readonly why: string;
}

export interface SessionObserver {
  readonly meter: Meter;
  /** Called when the target has passed its first health check. */
  started(): void;
  /** Called often while cases are running. */
  turn(now: number): void;
  /** Called when a session of cases ends, for whatever reason. */
  ended?(): void;
}

/** What a worker needs for fuzz tasks. It lasts for the whole run. */
interface FuzzState {
  readonly source: CaseSource;
  readonly coverage: Coverage;
  readonly observer: SessionObserver;
}

const CONTACT_MS = 100;

/** A target that writes much may have pushed its report out of the last output. */
function withReport(output: string, alarm: Alarm | undefined): string {
  return !alarm || output.includes(alarm.text.split('\n', 1)[0]!) ? output : `${alarm.text}\n\n[...]\n${output}`;
}

/** Runs one session at a time: it opens the links, checks the target, and then fuzzes or replays. */
export class SessionWorker {
  constructor(
    private readonly env: FuzzEnvironment,
    private readonly plan: Plan,
    private readonly random: Random = Math.random,
    private readonly state?: FuzzState,
  ) {}

  async isAnswering(): Promise<boolean> {
    const [number] = PROBE_GATEWAYS;
    const result = await this.inSession([number], undefined, (session) =>
      session.run(makeContact(session, new ProbeGateway(session, session.gateways.get(number)!), CONTACT_MS)),
    );
    return !('why' in result);
  }

  run({ task, within, baseline, muted }: SessionRequest): Promise<SessionResult | Unhealthy> {
    const offset = this.env.others?.gatewayOffset ?? 0;
    const numbers =
      task.kind === 'fuzz'
        ? Array.from({ length: this.plan.gateways.count }, (_, index) => offset + index + 1)
        : new Set([...PROBE_GATEWAYS.map((number) => offset + number), ...gatewaysIn(task.recording.steps)]);
    return this.inSession(numbers, task.kind === 'fuzz' ? this.state!.observer.meter : undefined, async (session) => {
      const health = await session.run(HealthCheck.open(session, within, baseline));
      health.muted = muted;
      health.otherProbers = (await this.env.others?.meet(health.probers.map(({ raw }) => raw.mid))) ?? [];
      if (task.kind === 'fuzz') return this.fuzz(health, task);
      health.patience = Math.min(health.patience, task.patience ?? Infinity);
      const { recording, resource } = task;
      const script = resource
        ? new Repetition(health, resource).confirm(recording)
        : new Playback(health, recording, task).run();
      return this.resultOf(health, await session.run<SessionOutcome | undefined>(script));
    });
  }

  private async inSession<Result>(
    gateways: Iterable<number>,
    meter: Meter | undefined,
    use: (session: FuzzSession) => Promise<Result>,
  ): Promise<Result | Unhealthy> {
    const session = new FuzzSession(this.env, this.plan, this.random, meter);
    try {
      await session.open(gateways);
      return await use(session);
    } catch (error) {
      if (error instanceof NotHealthy) return { why: error.why };
      throw error;
    } finally {
      session.close();
    }
  }

  private async fuzz(health: HealthCheck, { isFirst, duration, retired, resources }: FuzzTask): Promise<SessionResult> {
    const { source, coverage, observer } = this.state!;
    const { session } = health;
    source.retire(retired);
    const loop = new FuzzLoop(health, source, coverage, resources);
    const start = session.now;
    try {
      if (isFirst) this.env.edges?.checkUsed();
      if (isFirst) observer.started();
      const failure =
        (isFirst ? await session.run(health.conclude(0)) : undefined) ??
        (await session.run(loop.run(duration), (now) => observer.turn(now)));
      return await this.resultOf(health, failure, (loop.lastRoundAt ?? start) - start - loop.pausedMs);
    } finally {
      loop.close();
      observer.ended?.();
    }
  }

  /** The target's watchers must confirm an outcome without a failure. */
  private async resultOf(
    health: HealthCheck,
    outcome: SessionOutcome | undefined,
    fuzzingMs = 0,
  ): Promise<SessionResult> {
    const { baseline, session } = health;
    const { target } = this.env;
    if (!outcome) await target.verify();
    if (!outcome && !health.crash()) return { baseline, fuzzingMs, recurred: [...health.recurred] };
    const output = await target.output();
    const alarms = health.newAlarms();
    const crash = health.crash();
    const { steps = session.history.all(), ...failure }: SessionOutcome = crash ?? outcome!;
    if (crash?.kind === 'crash' && alarms[0]) failure.description = `${describeAlarm(alarms[0])}: ${crash.description}`;
    const used = [...gatewaysIn(steps)].map((number) => session.gateways.get(number)!);
    const mids = new Map(used.map(({ number, mid }) => [number, mid]));
    const addresses = new Map(used.map(({ number, wire }) => [number, wire.local]));
    const evidence = {
      failure,
      output: withReport(output, alarms[0]),
      alarms,
      isCut: session.history.isCut,
      steps,
      mids,
      addresses,
    };
    return { baseline, fuzzingMs, recurred: [...health.recurred], evidence };
  }
}
