import { leadIn, type Plan } from '../../profile/plan/plan.js';
import { rulesOf } from '../../profile/schema/thresholds.js';
import { counted, formatNumber, formatShare } from '../../support/format.js';
import { quantile, slopesOf } from '../../support/slopes.js';
import { noPauses, type Header, type Interval } from '../log/records.js';
import { openIn } from '../totals/counts.js';
import { RunTotals } from '../totals/run-totals.js';
import { judgeLoad } from '../verdict/judge-load.js';
import { measure } from '../verdict/measured.js';
import { isOnCapacity, TRIAL_RULES } from './capacity.js';
import { gatewayLimit, limitOf } from './limit.js';
import type { CapacityLimit, Step, Trial } from './search.js';

/** A steady stage that is given to the workers while they run. Times are milliseconds from the start of the run. */
export interface Steer {
  /** The stage number that the series of this trial carry. */
  number: number;
  rate: number;
  startMs: number;
  duration: number;
  /** Only this many gateways take part, or only those that have never registered. */
  gateways?: number | 'missing';
}

/** Just over its capacity, a target falls behind without timing out. A trial fails if the backlog grows by this much load. */
const MAX_BACKLOG_MS = 25;
/** A backlog that grows by less than this share of the rate is noise. */
const MIN_GROWTH = 0.001;
const MIN_BACKLOG = 3;
/** If a larger share of the load is skipped, the target was not offered the rate. */
const MAX_SKIPPED = 0.02;

function planOfTrial(plan: Plan, { rate, duration, gateways }: Steer): Plan {
  const { timeouts, errors, sendLag, skipped } = plan.thresholds;
  const rules = rulesOf({ ...plan.thresholds, skipped: Math.min(skipped, MAX_SKIPPED) }).filter(
    (rule) => !isOnCapacity(rule, plan.capacity.of),
  );
  return {
    ...plan,
    isSearch: false,
    gateways: {
      ...plan.gateways,
      count: typeof gateways === 'number' ? gateways : plan.gateways.count,
      inventory: undefined,
    },
    stages: [{ pacer: 'constant', rate, duration, warmup: false }],
    thresholds: {
      timeouts,
      errors,
      sendLag,
      skipped,
      rules: rules.map(({ name }) => name),
      stopEarly: false,
      grace: 0,
    },
  };
}

/** Judges one steered stage as if it were a run of its own. */
export class TrialWatch {
  private readonly totals: RunTotals;
  /** Adding this converts a time of the run to a time of the trial. */
  private readonly shift: number;
  private readonly countsBefore: Record<string, number>;
  private readonly dropsBefore = new Map<number, number | undefined>();
  /** Each pair is a time in seconds from the start, and the number of requests that were open then. */
  private readonly backlog: [number, number][] = [];

  /** In the first `fillMs` the open requests grow in number even if the target keeps up. */
  constructor(
    private readonly run: RunTotals,
    private readonly steer: Steer,
    private readonly fillMs: number,
  ) {
    const plan = planOfTrial(run.plan, steer);
    const header: Header = { ...run.header, planJson: JSON.stringify(plan) };
    this.totals = new RunTotals(header);
    this.countsBefore = { ...run.mscCounts };
    this.shift = leadIn(plan) - steer.startMs;
    for (const [worker, before] of run.workers) {
      const endMs = before.endMs + this.shift;
      this.dropsBefore.set(worker, before.receiveDrops);
      this.totals.workers.set(worker, {
        ...before,
        endMs,
        loadMs: endMs,
        busyMs: 0,
        fromMs: endMs,
        failureSpread: undefined,
        pauses: noPauses(),
      });
    }
  }

  add(interval: Interval): void {
    const { worker, endMs, series, receiveDrops, mscCounts } = interval;
    this.totals.add({
      interval: {
        ...interval,
        endMs: endMs + this.shift,
        series: series.filter(({ stage }) => stage === this.steer.number).map((each) => ({ ...each, stage: 0 })),
        failureSpread: undefined,
        failures: undefined,
        mscCounts: this.callsSince(mscCounts),
        receiveDrops: receiveDrops === undefined ? undefined : receiveDrops - (this.dropsBefore.get(worker) ?? 0),
      },
    });
  }

  /** Call this when every worker has reported up to `nowMs`. True once each request has its outcome, or the drain is over. */
  isOverAt(nowMs: number): boolean {
    const open = openIn(this.totals.overall.all);
    const { startMs, duration } = this.steer;
    const elapsed = nowMs - startMs;
    if (elapsed >= this.fillMs && elapsed <= duration) this.backlog.push([elapsed / 1000, open]);
    return elapsed >= duration + (open === 0 ? 0 : this.totals.plan.drain);
  }

  result({ phase, gateways }: Step): Trial {
    const { rate, startMs, duration } = this.steer;
    this.totals.add({ end: { interruption: '' } });
    const measured = measure(this.totals);
    const judgement = judgeLoad(this.totals, measured, { interruption: '' }, TRIAL_RULES);
    const { verdict, reasons, thresholds, rules } = judgement;
    const { latencyMs, generator } = measured;
    const share = (name: string): number =>
      thresholds.find(({ metric, procedure }) => metric === name && procedure === null)?.value ?? 0;
    const fallingBehind = verdict === 'pass' ? this.fallingBehind() : undefined;
    const trial: Trial = {
      phase,
      rate,
      gateways,
      registered: this.run.gateways('registered'),
      startSeconds: Math.round(startMs) / 1000,
      seconds: duration / 1000,
      verdict: fallingBehind ? 'fail' : verdict,
      reasons: fallingBehind ? [fallingBehind] : reasons,
      answeredPerSecond: Math.round((1e4 * this.totals.overall.all.achieved) / duration) / 10,
      latencyMs,
      timeoutShare: share('timeouts'),
      errorShare: share('errors'),
      busyShare: generator.busyShare,
      thresholds,
      brokenRules: rules.filter(({ outcome }) => outcome === 'fail'),
    };
    if (phase === 'admit') return { ...trial, ...this.asFull() };
    return trial.verdict === 'pass' ? trial : { ...trial, limit: this.withCpu(limitOf(this.totals, judgement)) };
  }

  /** What an `admit` trial shows if it brought no gateway in. */
  private asFull(): Partial<Trial> {
    const registered = this.run.gateways('everRegistered');
    const reason =
      `The target is full at ${counted(registered, 'gateway')}, or is not provisioned with the others, so no rate can pass. ` +
      'Use --of gateways to find that limit, or fewer --gateways to find the rate.';
    const limit = gatewayLimit(registered, this.run.gateways('started'), this.totals);
    return { verdict: 'fail', reasons: [reason], registered, limit };
  }

  /** A watcher shows whether the target was short of CPU when it gave out. */
  private withCpu({ kind, detail }: CapacityLimit): CapacityLimit {
    const { startMs, duration } = this.steer;
    const { cpuSeconds, seconds } = this.run.timeline.cpuBetween(startMs, startMs + duration);
    return {
      kind,
      detail: seconds > 0 ? `${detail}; the target used ${formatShare(cpuSeconds / seconds)} of a core` : detail,
    };
  }

  /** Counts the calls of role msc in this trial. Calls outlast a trial, so those that are still up do not count as failed. */
  private callsSince(counts: Record<string, number>): Record<string, number> {
    const since = (name: string): number => (counts[name] ?? 0) - (this.countsBefore[name] ?? 0);
    return { callsStarted: since('callsStarted'), callsCompleted: since('callsStarted') - since('callsFailed') };
  }

  private fallingBehind(): string | undefined {
    const { backlog } = this;
    if (backlog.length < 2) return undefined;
    // A queue that grows does so between most pairs of seconds. One that only jitters does not.
    const growth = quantile(slopesOf(backlog), 0.25);
    const seconds = backlog.at(-1)![0] - backlog[0]![0];
    const { rate, duration } = this.steer;
    if (growth <= rate * Math.max(MIN_GROWTH, MAX_BACKLOG_MS / duration) || growth * seconds < MIN_BACKLOG)
      return undefined;
    return `The target fell behind: its queue grew by ${formatNumber(growth)} requests a second.`;
  }
}
