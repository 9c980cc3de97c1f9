// Steers a running load: it runs the trials of a capacity search, or stops early at a threshold. It does no I/O.
import { keepsGateways, stageSpan } from '../profile/plan/plan.js';
import type { Interval } from '../results/log/records.js';
import { bracketOf, nextStep, type Step, type Trial } from '../results/search/search.js';
import { TrialWatch, type Steer } from '../results/search/trial-watch.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import { reasonToStop } from '../results/verdict/judge-load.js';
import { formatNumber } from '../support/format.js';

/** Each `yield` waits until every worker has reported on another second. */
type Waiting<Result = void> = Generator<void, Result>;

/** A trial is announced this far ahead, so that the order reaches every worker in time. */
const NOTICE_MS = 60;
/** Trials of the growth phase are short, since they only have to find a rate that is plainly too high. */
const GROW_MS = 3000;
const PROBE_MS = 800;
/** This part of the time limit is kept free, because a trial starts and is judged only when the workers report. */
const RESERVE_MS = 2000;
/** A target has recovered when its median latency is back within this factor and margin of what it was. */
const RECOVERED = { factor: 2, marginMs: 5 };

export class CapacityController {
  private readonly script = this.search();
  private watch: TrialWatch | undefined = undefined;
  private steered = 0;
  private nowMs = 0;

  constructor(
    private readonly run: RunTotals,
    private readonly control: RunControl,
  ) {}

  /** Call this once the run's totals have the interval. */
  add(interval: Interval): void {
    const { workers, plan } = this.run;
    this.watch?.add(interval);
    const reported = workers.size < plan.workers ? 0 : Math.min(...[...workers.values()].map(({ endMs }) => endMs));
    if (Math.floor(reported / 1000) <= Math.floor(this.nowMs / 1000)) return;
    this.nowMs = reported;
    this.script.next();
  }

  /** The passed trial with the lowest rate, which shows the target under light load. */
  private get baseline(): Trial | undefined {
    return this.run.trials.filter(({ verdict }) => verdict === 'pass').sort((a, b) => a.rate - b.rate)[0];
  }

  private get areAllIn(): boolean {
    return !keepsGateways(this.run.plan) || this.run.gateways('registered') >= this.run.gatewayCount;
  }

  private *search(): Waiting {
    const { plan, trials } = this.run;
    const { recoveryLimit, rest } = plan.capacity;
    const [start] = stageSpan(plan);
    while (this.nowMs < start || (!this.areAllIn && this.nowMs < start + recoveryLimit && this.choose())) yield;
    for (let step = this.choose(); step; step = this.choose()) {
      const trial = yield* this.offer(step, this.durationOf(step));
      this.control.record(trial);
      if (!nextStep(trials, plan.capacity)) break;
      for (const until = this.nowMs + rest; this.nowMs < until;) yield;
      if (trial.verdict === 'pass' || (yield* this.recovers())) continue;
      return this.control.finish(
        `The target had not recovered ${formatNumber(recoveryLimit / 1000)} s after a trial at ${formatNumber(trial.rate)} a second.`,
      );
    }
    this.control.finish();
  }

  /** When time is running out, the best rate so far gets its long trial. */
  private choose(): Step | undefined {
    const { plan, trials } = this.run;
    const step = nextStep(trials, plan.capacity);
    const { lower } = bracketOf(trials);
    const left = stageSpan(plan)[1] - this.nowMs - RESERVE_MS;
    if (!step) return undefined;
    const confirming: Step | undefined =
      lower && !trials.some(({ phase }) => phase === 'confirm') ? { phase: 'confirm', rate: lower.rate } : undefined;
    if (confirming && left < this.durationOf(step) + plan.drain + this.durationOf(confirming))
      return left >= this.durationOf(confirming) ? confirming : undefined;
    return left >= this.durationOf(step) ? step : undefined;
  }

  /** A slow target needs longer, for its backlog to be seen at rest. */
  private durationOf({ phase }: Step): number {
    const { trial, confirm } = this.run.plan.capacity;
    const planned =
      phase === 'confirm' ? Math.max(confirm, trial) : phase === 'grow' ? Math.min(trial, GROW_MS) : trial;
    return planned + 1000 * Math.floor(this.fillMs / 1000);
  }

  /** How long the first replies take: a little over the lowest median of any trial. */
  private get fillMs(): number {
    const medians = this.run.trials.flatMap(({ latencyMs }) => latencyMs?.p50 ?? []);
    return medians.length === 0 ? 0 : 1.2 * Math.min(...medians);
  }

  private *offer(step: Step, duration: number): Waiting<Trial> {
    const steer = { number: ++this.steered, rate: step.rate, startMs: this.control.elapsed() + NOTICE_MS, duration };
    const watch = (this.watch = new TrialWatch(this.run, steer, this.fillMs));
    this.control.steer(steer);
    do yield;
    while (!watch.isOverAt(this.nowMs));
    this.watch = undefined;
    return watch.result(step);
  }

  /** Probes at a rate that the target has passed, until it answers as it did then. False if it never does. */
  private *recovers(): Waiting<boolean> {
    const { baseline } = this;
    if (!baseline) return true;
    const slowest = RECOVERED.factor * (baseline.latencyMs?.p50 ?? 0) + RECOVERED.marginMs;
    const step: Step = { phase: 'grow', rate: Math.max(baseline.rate / 2, Math.min(baseline.rate, 5)) };
    for (const until = this.nowMs + this.run.plan.capacity.recoveryLimit; this.nowMs < until;) {
      const { thresholds, latencyMs } = yield* this.offer(step, PROBE_MS);
      const isSound = thresholds.every(
        ({ metric, procedure, passed }) =>
          passed || procedure !== null || (metric !== 'timeouts' && metric !== 'errors'),
      );
      if ((isSound && latencyMs && latencyMs.p50 <= slowest && this.areAllIn) || !this.choose()) return true;
    }
    return false;
  }
}

/** What a supervisor can do to the run. */
export interface RunControl {
  /** Milliseconds since the start of the run. */
  elapsed(): number;
  steer(steer: Steer): void;
  /** Puts a trial in the log and the totals. */
  record(trial: Trial): void;
  /** Ends the run. A reason means that the target has failed. */
  finish(stopReason?: string): void;
}

/** Gives the function that steers a run. Call it with each interval, after adding the interval to the totals. */
export function supervisorOf(run: RunTotals, control: RunControl): (interval: Interval) => void {
  if (run.plan.isSearch) {
    const controller = new CapacityController(run, control);
    return (interval) => controller.add(interval);
  }
  const { stopEarly } = run.plan.thresholds;
  return ({ worker, endMs }) => {
    // Once the stages are over there is nothing left to stop.
    const reason = stopEarly && worker === 0 && endMs < run.plannedEndMs ? reasonToStop(run) : undefined;
    if (reason) control.finish(reason);
  };
}
