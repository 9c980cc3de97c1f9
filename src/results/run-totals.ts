import { stageSpan, type Plan } from '../profile/plan.js';
import { entryOf } from '../support/entry-of.js';
import { FuzzTotals } from './fuzz-totals.js';
import { TimeHistogram } from './histogram.js';
import { OutageWatch } from './outages.js';
import {
  tally,
  type End,
  type GatewayCounts,
  type Header,
  type Interval,
  type Occurrences,
  type RunRecord,
} from './records.js';
import { secondOf, Seconds } from './seconds.js';
import { Timeline } from './timeline.js';
import { ProvokedTotals, Totals } from './totals.js';

export interface WorkerTotals {
  endMs: number;
  /** The time until the end of the stages, and how much of it the worker was busy. */
  loadMs: number;
  busyMs: number;
  gateways: GatewayCounts;
  receiveDrops: number | undefined;
}

/** Adds up the records of a run as they come. Its size does not grow with their number. */
export class RunTotals {
  readonly plan: Plan;
  readonly overall = new Totals();
  readonly procedures = new Map<string, Totals>();
  readonly stages: Totals[];
  readonly errors = new Map<number, Occurrences>();
  readonly notices = new Map<string, Occurrences>();
  readonly workers = new Map<number, WorkerTotals>();
  readonly provoked = new ProvokedTotals();
  readonly provokedProcedures = new Map<string, ProvokedTotals>();
  /** The errors that we gave. */
  readonly refusals = new Map<number, Occurrences>();
  readonly reactions = new Map<string, TimeHistogram>();
  readonly timeline: Timeline;
  readonly outages = new OutageWatch();
  private readonly seconds: Seconds;
  /** What was wrong with the log that these were read from. */
  fault: string | undefined = undefined;
  mscCounts: Record<string, number> = {};
  answersOutsideStages = 0;
  sendFailures = 0;
  end: End | undefined = undefined;
  /** Only in a fuzz run. */
  fuzz: FuzzTotals | undefined = undefined;

  constructor(readonly header: Header) {
    this.plan = JSON.parse(header.planJson) as Plan;
    // Runs from before there was a choice.
    this.plan.transport ??= 'udp';
    this.stages = this.plan.stages.map(() => new Totals());
    this.timeline = new Timeline(stageSpan(this.plan)[1]);
    this.seconds = new Seconds(this.plan.workers, (second) => {
      this.timeline.addSecond(second);
      this.outages.add(second);
    });
  }

  add({ interval, end, fuzz, finding }: RunRecord): void {
    if (fuzz) (this.fuzz ??= new FuzzTotals()).addInterval(fuzz);
    if (finding) this.fuzz?.addFinding(finding);
    if (end) {
      this.end = end;
      this.close();
    }
    Object.assign(this.mscCounts, (interval ?? end)?.mscCounts);
    if (!interval) return;
    for (const series of interval.series) {
      const isMeasured = !this.plan.stages[series.stage]?.warmup;
      entryOf(this.procedures, series.procedure, () => new Totals()).add(series, isMeasured);
      this.overall.add(series, isMeasured);
      this.stages[series.stage]?.add(series, true);
      for (const { code, count, example } of series.errors) tally(this.errors, code, count, example);
    }
    for (const { kind, count, example } of interval.notices) tally(this.notices, kind, count, example);
    for (const provoked of interval.provoked) {
      this.provoked.add(provoked);
      entryOf(this.provokedProcedures, provoked.procedure, () => new ProvokedTotals()).add(provoked);
      for (const { code, count, example } of provoked.errors) tally(this.refusals, code, count, example);
    }
    for (const { name, time } of interval.reactions) entryOf(this.reactions, name, () => new TimeHistogram()).add(time);
    this.answersOutsideStages += interval.answersOutsideStages;
    this.sendFailures += interval.sendFailures;
    this.addWorker(interval);
  }

  /** No more records will come. */
  close(fault?: string): void {
    this.fault = fault;
    this.seconds.flush();
  }

  gateways(count: 'started' | 'registered' | 'everRegistered'): number {
    return [...this.workers.values()].reduce((sum, worker) => sum + worker.gateways[count], 0);
  }

  private addWorker(interval: Interval): void {
    const { worker, endMs, busyMs, gateways, receiveDrops } = interval;
    const before = this.workers.get(worker) ?? { endMs: 0, loadMs: 0, busyMs: 0 };
    this.timeline.addLatency(secondOf(before.endMs, endMs), interval.series);
    this.seconds.add(interval, before);
    const loadMs = Math.min(endMs, stageSpan(this.plan)[1]);
    const busyShare = endMs > before.endMs ? busyMs / (endMs - before.endMs) : 0;
    this.workers.set(worker, {
      endMs,
      loadMs,
      busyMs: before.busyMs + busyShare * (loadMs - before.loadMs),
      gateways,
      receiveDrops,
    });
  }
}
