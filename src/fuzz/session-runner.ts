import type { Plan } from '../profile/plan.js';
import type { Address } from '../support/address.js';
import type { Random } from '../support/random.js';
import type { Meter } from '../transaction/measurement.js';
import type { Failure } from './health/failure.js';
import { makeContact, NotHealthy, type Habits } from './health/baseline.js';
import { Judge, WATCHERS } from './health/health-check.js';
import { Watcher } from './health/probe-gateway.js';
import type { Lab } from './environment.js';
import { Playback, type PlaybackOptions, type Recording } from './replay/playback.js';
import { Session } from './session.js';

/** A failure, and all that led up to it. */
export interface Evidence extends Recording {
  readonly failure: Failure;
  /** What a watched process wrote. */
  readonly output: string;
  readonly addresses: ReadonlyMap<number, Address>;
}

export interface TrialOptions extends PlaybackOptions {
  /** Restart the target first, unless nothing has been sent to it yet. */
  readonly wantsFresh?: boolean;
  /** In place of `fuzz.hangAfter`. */
  readonly patience?: number;
}

const CONTACT_MS = 100;
const SHOWN_OUTPUT = 1000;

/** Opens one session after another, and restarts the target between them where it must. */
export class Trials {
  habits: Habits | undefined = undefined;
  restarts = 0;
  /** The target has had no case since it was started. */
  private isFresh = true;
  private hasFailed = false;

  constructor(
    readonly lab: Lab,
    readonly plan: Plan,
    private readonly random: Random,
  ) {}

  async isAnswering(): Promise<boolean> {
    const session = new Session(this.lab, this.plan, this.random);
    try {
      await session.open([WATCHERS[0]]);
      await session.run(makeContact(session, new Watcher(session, session.stations.get(WATCHERS[0])!), CONTACT_MS));
      return true;
    } catch (error) {
      if (error instanceof NotHealthy) return false;
      throw error;
    } finally {
      session.close();
    }
  }

  /** The caller closes the judge's session. Throws a UsageError if the target is not healthy, and no restart helps. */
  async convene(gateways: readonly number[], wantsFresh: boolean, meter?: Meter): Promise<Judge> {
    const { lab, plan } = this;
    const { canRestart } = lab.target;
    if (canRestart && (this.hasFailed || (wantsFresh && !this.isFresh))) {
      await lab.target.restart();
      this.restarts++;
      this.isFresh = true;
    }
    this.hasFailed = false;
    const session = new Session(lab, plan, this.random, meter);
    try {
      await session.open([...WATCHERS, ...gateways]);
      const within = canRestart && this.isFresh ? plan.fuzz.startWithin : plan.fuzz.hangAfter;
      const judge = await session.run(Judge.convene(session, within, this.habits));
      this.habits = judge.habits;
      this.isFresh = false;
      return judge;
    } catch (error) {
      session.close();
      if (!(error instanceof NotHealthy)) throw error;
      if (canRestart && !this.isFresh) return this.convene(gateways, true, meter);
      const output = (await lab.target.output()).trim().slice(-SHOWN_OUTPUT);
      if (output) error.message += `. It wrote:\n${output}`;
      throw error;
    }
  }

  /** Takes the outcome of a session's script, and has the health command confirm a good one. */
  async evidenceOf(judge: Judge, outcome: Failure | undefined): Promise<Evidence | undefined> {
    const { target } = this.lab;
    if (!outcome) await target.verify();
    if (!outcome && !judge.crash()) return undefined;
    this.hasFailed = true;
    const output = await target.output();
    const { history, stations } = judge.session;
    const steps = history.all();
    const used = [...new Set(steps.map(({ gateway }) => gateway))].map((number) => stations.get(number)!);
    return {
      failure: judge.crash() ?? outcome!,
      output,
      steps,
      mids: new Map(used.map(({ number, mid }) => [number, mid])),
      addresses: new Map(used.map(({ number, wire }) => [number, wire.local])),
    };
  }

  /** Sends a recording again. The evidence holds the bytes as they went out this time. */
  async replay(recording: Recording, options: TrialOptions): Promise<Evidence | undefined> {
    const gateways = [...new Set(recording.steps.map(({ gateway }) => gateway))];
    const judge = await this.convene(gateways, options.wantsFresh ?? false);
    try {
      judge.patience = Math.min(judge.patience, options.patience ?? Infinity);
      return await this.evidenceOf(judge, await judge.session.run(new Playback(judge, recording, options).run()));
    } finally {
      judge.session.close();
    }
  }
}
