import type { ContextCensus } from '../../dialogue/dialogue-judge.js';
import { deadlineOf, IN_RECOVERY, isWarmUp, measuredFrom, stageSpan, type Plan } from '../../profile/plan/plan.js';
import { serverSchema } from '../../profile/schema/server.js';
import type { Rule } from '../../profile/schema/threshold-rule.js';
import { rulesOf } from '../../profile/schema/thresholds.js';
import { entryOf } from '../../support/maps.js';
import { shareOf } from '../../support/shard.js';
import {
  CONGESTION_COUNTERS,
  noPauses,
  tally,
  zeros,
  type CongestionCounters,
  type End,
  type FailureSpread,
  type GatewayCounts,
  type Header,
  type Interval,
  type Occurrences,
  type Pauses,
  type RunRecord,
  type Series,
} from '../log/records.js';
import type { Trial } from '../search/search.js';
import { FailureSample } from './failure-sample.js';
import { FuzzTotals } from './fuzz-totals.js';
import { TimeHistogram } from './histogram.js';
import { MutatedTotals } from './mutated-totals.js';
import { OutageWatch } from './outages.js';
import { Recoveries } from './recoveries.js';
import { secondOf, Seconds } from './seconds.js';
import { TargetTotals } from './target-totals.js';
import { Timeline } from './timeline.js';
import { CallTotals, ProvokedTotals, SeriesSums, Totals } from './totals.js';
import { TrunkTotals } from './trunk-totals.js';

const SATURATED = 0.9;

export interface WorkerTotals {
  endMs: number;
  /** The worker was under load from `fromMs` to `loadMs`, and busy for `busyMs` of that time. */
  fromMs: number;
  loadMs: number;
  busyMs: number;
  gateways: GatewayCounts;
  receiveDrops: number | undefined;
  contexts: ContextCensus | undefined;
  failureSpread: FailureSpread | undefined;
  pauses: Pauses;
}

function joined(a: Pauses, b: Pauses): Pauses {
  return {
    count: a.count + b.count,
    totalMs: a.totalMs + b.totalMs,
    longestMs: Math.max(a.longestMs, b.longestMs),
    errors: a.errors + b.errors,
    timeouts: a.timeouts + b.timeouts,
  };
}

/** Adds up the records of a run as they come. Its size does not grow with their number. */
export class RunTotals {
  readonly plan: Plan;
  readonly rules: Rule[];
  readonly overall = new Totals();
  readonly procedures = new Map<string, Totals>();
  readonly stages: Totals[];
  /** For each stage, this holds the totals of the procedures that a threshold names in that stage. */
  private readonly watched: Map<string, Totals>[];
  readonly trials: Trial[] = [];
  readonly errors = new Map<number, Occurrences>();
  /** This counts the unexpected errors by procedure and then by code. */
  readonly unexpectedErrors = new Map<string, Map<number, number>>();
  readonly notices = new Map<string, Occurrences>();
  readonly workers = new Map<number, WorkerTotals>();
  readonly provoked = new ProvokedTotals();
  readonly provokedProcedures = new Map<string, ProvokedTotals>();
  /** The errors with which we answered the target's requests. */
  readonly refusals = new Map<number, Occurrences>();
  readonly reactions = new Map<string, TimeHistogram>();
  readonly timeline: Timeline;
  readonly failures = new FailureSample();
  readonly recoveries = new Recoveries();
  readonly target: TargetTotals;
  readonly outages = new OutageWatch();
  private readonly seconds: Seconds;
  private readonly sums: SeriesSums | undefined;
  /** The damage, if any, in the log that the totals were read from. */
  fault: string | undefined = undefined;
  mscCounts: Record<string, number> = {};
  answersOutsideStages = 0;
  sendFailures = 0;
  /** The longest time by which an interval overran its second. */
  longestStallMs = 0;
  /** These are sums over the intervals in which a worker was at its limit. `sends` includes retransmissions. */
  readonly behind = { planned: 0, sends: 0, busyMs: 0, spanMs: 0 };
  readonly plannedEndMs: number;
  /** This is false for a log of the first release, whose workers did not judge the dialogue. */
  readonly hasDialogue: boolean;
  end: End | undefined = undefined;
  mutated: MutatedTotals | undefined = undefined;
  congestion: CongestionCounters | undefined = undefined;
  calls: CallTotals | undefined = undefined;
  trunkCalls: TrunkTotals | undefined = undefined;
  /** In a search, the workers' contexts when the first trial failed. Overload may leave more behind. */
  contextsBeforeOverload: ContextCensus[] | undefined = undefined;
  fuzz: FuzzTotals | undefined = undefined;

  /** With `isBatched`, adding is quicker, but the totals of requests are complete only after `close`. */
  constructor(
    readonly header: Header,
    { isBatched = false } = {},
  ) {
    this.sums = isBatched ? new SeriesSums((series) => this.addSeries(series)) : undefined;
    this.plan = JSON.parse(header.planJson) as Plan;
    // The plan in an older log lacks these keys.
    this.plan.transport ??= 'udp';
    this.plan.incidents ??= [];
    this.plan.server ??= serverSchema.parse({});
    this.hasDialogue = this.plan.waive !== undefined;
    this.plan.waive ??= {};
    this.stages = this.plan.stages.map(() => new Totals());
    this.rules = rulesOf(this.plan.thresholds);
    this.watched = this.plan.stages.map(() => new Map<string, Totals>());
    for (const { stage, procedure } of this.rules)
      if (stage !== null && procedure !== null) this.watched[stage - 1]?.set(procedure, new Totals());
    this.plannedEndMs = stageSpan(this.plan)[1];
    this.timeline = new Timeline(this.plannedEndMs);
    this.target = new TargetTotals(this.timeline, measuredFrom(this.plan));
    this.seconds = new Seconds(this.plan.workers, deadlineOf(this.plan), (second) => {
      this.timeline.addSecond(second);
      this.outages.add(second);
    });
  }

  add({ interval, end, fuzz, finding, trialJson, targetSample, targetEvent }: RunRecord): void {
    if (targetSample) this.target.addSample(targetSample);
    if (targetEvent) this.target.addEvent(targetEvent);
    if (trialJson) this.trials.push(JSON.parse(trialJson) as Trial);
    if (trialJson && this.trials.at(-1)!.verdict !== 'pass') this.contextsBeforeOverload ??= this.contexts;
    if (fuzz) (this.fuzz ??= new FuzzTotals()).addInterval(fuzz);
    if (finding) this.fuzz?.addFinding(finding);
    if (end) {
      this.end = end;
      this.close();
    }
    Object.assign(this.mscCounts, (interval ?? end)?.mscCounts);
    if (!interval) return;
    for (const series of interval.series) {
      if (this.sums) this.sums.add(series);
      else this.addSeries(series);
      if (series.errors.length > 0) this.addErrors(series);
    }
    for (const { kind, count, example } of interval.notices) tally(this.notices, kind, count, example);
    for (const provoked of interval.provoked) {
      this.provoked.add(provoked);
      entryOf(this.provokedProcedures, provoked.procedure, () => new ProvokedTotals()).add(provoked);
      for (const { code, count, example } of provoked.errors) tally(this.refusals, code, count, example);
    }
    for (const { name, time } of interval.reactions) entryOf(this.reactions, name, () => new TimeHistogram()).add(time);
    for (const failure of interval.failures ?? []) this.failures.add(failure);
    for (const recovery of interval.recoveries ?? []) this.recoveries.add(interval.worker, recovery);
    if (interval.mutated) (this.mutated ??= new MutatedTotals()).add(interval.mutated);
    if (interval.calls) (this.calls ??= new CallTotals()).add(interval.calls);
    if (interval.trunkCalls) (this.trunkCalls ??= new TrunkTotals(this.reactions)).add(interval.trunkCalls);
    if (interval.congestion)
      for (const key of CONGESTION_COUNTERS)
        (this.congestion ??= zeros(CONGESTION_COUNTERS))[key] += interval.congestion[key];
    this.answersOutsideStages += interval.answersOutsideStages;
    this.sendFailures += interval.sendFailures;
    this.addWorker(interval);
  }

  /** Completes the totals after the last record. */
  close(fault?: string): void {
    this.fault = fault;
    this.seconds.flush();
    this.sums?.flush();
  }

  /** Gives the totals that a threshold applies to. They are empty if no such request was sent. */
  totalsFor({ stage, procedure }: Rule): Totals {
    if (procedure === null) return (stage === null ? this.overall : this.stages[stage - 1]) ?? new Totals();
    return (stage === null ? this.procedures : this.watched[stage - 1])?.get(procedure) ?? new Totals();
  }

  /** A shard of a load has its share of the gateways. A shard of a fuzz run has all, and its share of the cases. */
  get gatewayCount(): number {
    const { gateways, shard } = this.plan;
    if (this.fuzz) return gateways.count * (this.plan.mergedFrom?.length ?? 1);
    return shard ? shareOf(gateways.count, shard) : gateways.count;
  }

  get elapsedMs(): number {
    return [...this.workers.values()].reduce((latest, { endMs }) => Math.max(latest, endMs), 0);
  }

  get loadEndMs(): number {
    const { mix, gateways, incidents } = this.plan;
    // Gateways that only register once have no more load to offer when the last is in.
    const allInMs =
      !(mix ?? this.plan.callCommand) && gateways.register === 'once' && incidents.length === 0
        ? this.allRegisteredMs
        : null;
    return Math.min(this.elapsedMs, this.plannedEndMs, this.end?.stoppedMs ?? Infinity, allInMs ?? Infinity);
  }

  /** How long the stages ran. */
  get stagesMs(): number {
    return Math.max(0, this.loadEndMs - stageSpan(this.plan)[0]);
  }

  /** The last census of each worker. */
  get contexts(): ContextCensus[] {
    return [...this.workers.values()].flatMap(({ contexts }) => contexts ?? []);
  }

  /** The pauses of the worker that had the most, and the failures that followed those of all. */
  get pauses(): Pauses {
    const all = [...this.workers.values()].map(({ pauses }) => pauses);
    const most = (key: keyof Pauses): number => all.reduce((max, each) => Math.max(max, each[key]), 0);
    const sum = (key: keyof Pauses): number => all.reduce((total, each) => total + each[key], 0);
    return {
      count: most('count'),
      totalMs: most('totalMs'),
      longestMs: most('longestMs'),
      errors: sum('errors'),
      timeouts: sum('timeouts'),
    };
  }

  /** When the last gateway first registered. It is null until all have, and with role msc. */
  get allRegisteredMs(): number | null {
    if (this.plan.role === 'msc' || this.gateways('everRegistered') !== this.gatewayCount) return null;
    return [...this.workers.values()].reduce((latest, { gateways }) => Math.max(latest, gateways.lastJoinedMs), 0);
  }

  gateways(count: 'started' | 'registered' | 'everRegistered' | 'inService'): number {
    // An older log has no count of those in service.
    return [...this.workers.values()].reduce((sum, { gateways }) => sum + (gateways[count] ?? gateways.registered), 0);
  }

  private addErrors({ procedure, errors }: Series): void {
    for (const { code, count, example, unexpected } of errors) {
      tally(this.errors, code, count, example);
      if (!unexpected) continue;
      const byCode = entryOf(this.unexpectedErrors, procedure, () => new Map<number, number>());
      byCode.set(code, (byCode.get(code) ?? 0) + unexpected);
    }
  }

  private addSeries(series: Series): void {
    const isMeasured = !isWarmUp(this.plan, series.stage);
    entryOf(this.procedures, series.procedure, () => new Totals()).add(series, isMeasured);
    this.overall.add(series, isMeasured);
    if (series.stage === IN_RECOVERY) this.recoveries.totals.add(series, true);
    this.stages[series.stage]?.add(series, true);
    this.watched[series.stage]?.get(series.procedure)?.add(series, true);
  }

  private addWorker(interval: Interval): void {
    const { worker, endMs, busyMs, gateways, receiveDrops } = interval;
    const before = this.workers.get(worker) ?? {
      endMs: 0,
      fromMs: 0,
      loadMs: 0,
      busyMs: 0,
      contexts: undefined,
      failureSpread: undefined,
      pauses: noPauses(),
    };
    this.timeline.addLatency(secondOf(before.endMs, endMs), interval.series);
    this.seconds.add(interval, before);
    const loadMs = Math.min(endMs, this.plannedEndMs);
    const busyShare = endMs > before.endMs ? busyMs / (endMs - before.endMs) : 0;
    this.addEffort(interval, endMs - before.endMs);
    this.workers.set(worker, {
      endMs,
      fromMs: before.fromMs,
      loadMs,
      busyMs: before.busyMs + busyShare * (loadMs - before.loadMs),
      gateways,
      receiveDrops,
      contexts: interval.contexts ?? before.contexts,
      failureSpread: interval.failureSpread ?? before.failureSpread,
      pauses: interval.pauses ? joined(before.pauses, interval.pauses) : before.pauses,
    });
  }

  private addEffort({ series, busyMs, endMs }: Interval, spanMs: number): void {
    this.longestStallMs = Math.max(this.longestStallMs, spanMs - 1000);
    const isSaturated = busyMs > SATURATED * spanMs && endMs < this.plannedEndMs + spanMs / 2;
    if (!isSaturated && series.every(({ unsent, skipped }) => unsent === skipped)) return;
    const { behind } = this;
    for (const { sent, unsent, skipped, retransmitted } of series) {
      behind.planned += sent + unsent - skipped;
      behind.sends += sent + retransmitted;
    }
    behind.busyMs += busyMs;
    behind.spanMs += spanMs;
  }
}
