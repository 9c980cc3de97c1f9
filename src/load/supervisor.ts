// Steers a running load: it runs a capacity search or an overload test, or stops early at a threshold. It does no I/O.
import { callLength } from '../profile/plan/isup-plan.js';
import { keepsGateways, searchesGateways, stageSpan } from '../profile/plan/plan.js';
import type { Interval } from '../results/log/records.js';
import { describeTrial } from '../results/search/capacity.js';
import { bracketOf, loadOf, nextStep, stepAt, type Step, type Trial } from '../results/search/search.js';
import { TrialWatch, type Steer } from '../results/search/trial-watch.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import { reasonToStop } from '../results/verdict/judge-load.js';
import { formatNumber } from '../support/format.js';
import { overloadSteps } from './overload-steps.js';
import { NOTICE_MS, reportedMs, type RunControl, type Waiting } from './run-control.js';

/** Trials of the growth phase are short, since they only have to find a rate that is plainly too high. */
const GROW_MS = 3000;
/** A trial of this length is over by the workers' next report. */
const PROBE_MS = 800;
const PROBES_PER_SIZE = 5;
const ADMIT_MS = 1800;
/** A target counts as full only if it leaves out over this share of the gateways. A few are a fault of `failing-gateway`. */
const MIN_MISSING = 0.02;
/** This part of the time limit is kept free, because a trial starts and is judged only when the workers report. */
const RESERVE_MS = 2000;
/** A target has recovered when its median latency is back within this factor and margin of what it was. */
const RECOVERED = { factor: 2, marginMs: 5 };

function probeRate({ rate }: Trial): number {
  return Math.max(rate / 2, Math.min(rate, 5));
}

export class CapacityController {
  private readonly script = this.search();
  private watch: TrialWatch | undefined = undefined;
  private steered = 0;
  private nowMs = 0;
  /** How many gateways take part. */
  private gateways: number;

  constructor(
    private readonly run: RunTotals,
    private readonly control: RunControl,
  ) {
    this.gateways = searchesGateways(run.plan) ? 0 : run.gatewayCount;
  }

  /** Call this once the run's totals have the interval. */
  add(interval: Interval): void {
    this.watch?.add(interval);
    const reported = reportedMs(this.run);
    if (Math.floor(reported / 1000) <= Math.floor(this.nowMs / 1000)) return;
    this.nowMs = reported;
    this.script.next();
  }

  /** The passed trial with the lowest rate, which shows the target under light load. */
  private get baseline(): Trial | undefined {
    return this.run.trials.filter(({ verdict }) => verdict === 'pass').sort((a, b) => a.rate - b.rate)[0];
  }

  private get areAllIn(): boolean {
    return !keepsGateways(this.run.plan) || this.run.gateways('registered') >= this.gateways;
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
      // The calls of a load that was too high must be gone before a lower one is judged.
      const restMs = trial.verdict === 'pass' ? rest : Math.max(rest, callLength(plan));
      for (const until = this.nowMs + restMs; this.nowMs < until;) yield;
      if (trial.verdict === 'pass') continue;
      if (!(yield* this.recovers()))
        return this.control.finish(
          `The target had not recovered ${formatNumber(recoveryLimit / 1000)} s after a trial ${describeTrial(trial)}.`,
        );
      yield* this.admitMissing();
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
      lower && !trials.some(({ phase }) => phase === 'confirm')
        ? stepAt('confirm', loadOf(lower), plan.capacity)
        : undefined;
    if (confirming && left < this.durationOf(step) + plan.drain + this.durationOf(confirming))
      return left >= this.durationOf(confirming) ? confirming : undefined;
    return left >= this.durationOf(step) ? step : undefined;
  }

  /** A slow target needs longer, for its backlog to be seen at rest. */
  private durationOf({ phase, gateways }: Step): number {
    const { trial, confirm } = this.run.plan.capacity;
    const growMs = gateways === undefined ? Math.min(trial, GROW_MS) : PROBE_MS;
    const planned = phase === 'confirm' ? Math.max(confirm, trial) : phase === 'grow' ? growMs : trial;
    return this.withBoots(planned, gateways) + 1000 * Math.floor((this.fillMs + callLength(this.run.plan)) / 1000);
  }

  /** Lengthens a trial by whole seconds, until the gateways that join or leave have had their turn in it. */
  private withBoots(duration: number, gateways = this.gateways): number {
    const bootMs = (1000 * Math.abs(gateways - this.gateways)) / this.run.plan.gateways.bootRate;
    return duration + 1000 * Math.max(0, Math.ceil((bootMs - duration + NOTICE_MS) / 1000));
  }

  /** How long the first replies take: a little over the lowest median of any trial. */
  private get fillMs(): number {
    const medians = this.run.trials.flatMap(({ latencyMs }) => latencyMs?.p50 ?? []);
    return medians.length === 0 ? 0 : 1.2 * Math.min(...medians);
  }

  private *offer(step: Step, duration: number): Waiting<Trial> {
    const startMs = this.control.elapsed() + NOTICE_MS;
    const gateways = step.phase === 'admit' ? 'missing' : step.gateways;
    const steer: Steer = { number: ++this.steered, rate: step.rate, startMs, duration, gateways };
    this.gateways = step.gateways ?? this.gateways;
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
    const { plan } = this.run;
    if (!baseline) return true;
    if (searchesGateways(plan)) return yield* this.recoversWithFewer();
    const slowest = RECOVERED.factor * (baseline.latencyMs?.p50 ?? 0) + RECOVERED.marginMs;
    const step: Step = { phase: 'grow', rate: probeRate(baseline) };
    for (const until = this.nowMs + plan.capacity.recoveryLimit; this.nowMs < until;) {
      const { thresholds, latencyMs } = yield* this.offer(step, PROBE_MS);
      const isSound = thresholds.every(
        ({ metric, procedure, passed }) =>
          passed || procedure !== null || (metric !== 'timeouts' && metric !== 'errors'),
      );
      if ((isSound && latencyMs && latencyMs.p50 <= slowest && this.areAllIn) || !this.choose()) return true;
    }
    return false;
  }

  /** Probes with the gateways that last passed. A short trial can pass with too many, so half leave after each few probes. */
  private *recoversWithFewer(): Waiting<boolean> {
    const { capacity } = this.run.plan;
    const passed = bracketOf(this.run.trials).lower?.gateways ?? capacity.minRate;
    for (let probes = 0, until = this.nowMs + capacity.recoveryLimit; this.nowMs < until; probes++) {
      const step = stepAt(
        'grow',
        Math.max(capacity.minRate, passed / 2 ** Math.floor(probes / PROBES_PER_SIZE)),
        capacity,
      );
      const { verdict } = yield* this.offer(step, this.withBoots(PROBE_MS, step.gateways));
      if (verdict === 'pass' || !this.choose()) return true;
    }
    return false;
  }

  /** Tells a target that is full from one that was overloaded: only the second takes the gateways that it left out. */
  private *admitMissing(): Waiting {
    const { run, baseline } = this;
    const before = run.gateways('everRegistered');
    const missing = run.gateways('started') - before;
    if (!baseline || keepsGateways(run.plan) || missing <= Math.max(1, MIN_MISSING * before) || !this.choose()) return;
    const trial = yield* this.offer({ phase: 'admit', rate: probeRate(baseline) }, ADMIT_MS);
    if (run.gateways('everRegistered') === before) this.control.record(trial);
  }
}

/** Gives the function that steers a run. Call it with each interval, after adding the interval to the totals. */
export function supervisorOf(run: RunTotals, control: RunControl): (interval: Interval) => void {
  if (run.plan.isSearch) {
    const controller = new CapacityController(run, control);
    return (interval) => controller.add(interval);
  }
  if (run.plan.isSteered) {
    const script = overloadSteps(run, control);
    let second = 0;
    return () => {
      const reported = Math.floor(reportedMs(run) / 1000);
      if (reported > second) script.next();
      second = reported;
    };
  }
  const { stopEarly } = run.plan.thresholds;
  return ({ worker, endMs }) => {
    // Once the stages are over there is nothing left to stop.
    const reason = stopEarly && worker === 0 && endMs < run.plannedEndMs ? reasonToStop(run) : undefined;
    if (reason) control.finish(reason);
  };
}
