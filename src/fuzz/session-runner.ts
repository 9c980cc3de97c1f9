import type { Plan } from '../profile/plan.js';
import type { Address } from '../support/address.js';
import type { Random } from '../support/random.js';
import type { Meter } from '../transaction/measurement.js';
import type { FuzzEnvironment } from './environment.js';
import { makeContact, NotHealthy, type Baseline } from './health/baseline.js';
import type { Failure } from './health/failure.js';
import { HealthCheck, PROBE_GATEWAYS } from './health/health-check.js';
import { ProbeGateway } from './health/probe-gateway.js';
import { Playback, type PlaybackOptions, type Recording } from './replay/playback.js';
import { FuzzSession } from './session.js';

/** A failure, and all that led up to it. */
export interface Evidence extends Recording {
  readonly failure: Failure;
  /** What a watched process wrote. */
  readonly output: string;
  readonly addresses: ReadonlyMap<number, Address>;
}

export interface RerunOptions extends PlaybackOptions {
  /** Restart the target first, unless nothing has been sent to it yet. */
  readonly wantsFresh?: boolean;
  /** In place of `fuzz.hangAfter`. */
  readonly patience?: number;
}

const CONTACT_MS = 100;
const SHOWN_OUTPUT = 1000;

/** Opens one session after another, and restarts the target between them where it must. */
export class SessionRunner {
  baseline: Baseline | undefined = undefined;
  restarts = 0;
  /** The target has had no case since it was started. */
  private isFresh = true;
  private hasFailed = false;

  constructor(
    readonly env: FuzzEnvironment,
    readonly plan: Plan,
    private readonly random: Random,
  ) {}

  async isAnswering(): Promise<boolean> {
    const session = new FuzzSession(this.env, this.plan, this.random);
    try {
      await session.open([PROBE_GATEWAYS[0]]);
      await session.run(
        makeContact(session, new ProbeGateway(session, session.gateways.get(PROBE_GATEWAYS[0])!), CONTACT_MS),
      );
      return true;
    } catch (error) {
      if (error instanceof NotHealthy) return false;
      throw error;
    } finally {
      session.close();
    }
  }

  /** The caller closes the judge's session. Throws a UsageError if the target is not healthy, and no restart helps. */
  async open(gateways: readonly number[], wantsFresh: boolean, meter?: Meter): Promise<HealthCheck> {
    const { env, plan } = this;
    const { canRestart } = env.target;
    if (canRestart && (this.hasFailed || (wantsFresh && !this.isFresh))) {
      await env.target.restart();
      this.restarts++;
      this.isFresh = true;
    }
    this.hasFailed = false;
    const session = new FuzzSession(env, plan, this.random, meter);
    try {
      await session.open([...PROBE_GATEWAYS, ...gateways]);
      const within = canRestart && this.isFresh ? plan.fuzz.startWithin : plan.fuzz.hangAfter;
      const health = await session.run(HealthCheck.open(session, within, this.baseline));
      this.baseline = health.baseline;
      this.isFresh = false;
      return health;
    } catch (error) {
      session.close();
      if (!(error instanceof NotHealthy)) throw error;
      if (canRestart && !this.isFresh) return this.open(gateways, true, meter);
      const output = (await env.target.output()).trim().slice(-SHOWN_OUTPUT);
      if (output) error.message += `. It wrote:\n${output}`;
      throw error;
    }
  }

  /** Takes the outcome of a session's script, and has the health command confirm a good one. */
  async evidenceOf(health: HealthCheck, outcome: Failure | undefined): Promise<Evidence | undefined> {
    const { target } = this.env;
    if (!outcome) await target.verify();
    if (!outcome && !health.crash()) return undefined;
    this.hasFailed = true;
    const output = await target.output();
    const { history, gateways } = health.session;
    const steps = history.all();
    const used = [...new Set(steps.map(({ gateway }) => gateway))].map((number) => gateways.get(number)!);
    return {
      failure: health.crash() ?? outcome!,
      output,
      steps,
      mids: new Map(used.map(({ number, mid }) => [number, mid])),
      addresses: new Map(used.map(({ number, wire }) => [number, wire.local])),
    };
  }

  /** Sends a recording again. The evidence holds the bytes as they went out this time. */
  async replay(recording: Recording, options: RerunOptions): Promise<Evidence | undefined> {
    const gateways = [...new Set(recording.steps.map(({ gateway }) => gateway))];
    const health = await this.open(gateways, options.wantsFresh ?? false);
    try {
      health.patience = Math.min(health.patience, options.patience ?? Infinity);
      return await this.evidenceOf(health, await health.session.run(new Playback(health, recording, options).run()));
    } finally {
      health.session.close();
    }
  }
}
