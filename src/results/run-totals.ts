import type { Plan } from '../profile/plan.js';
import { totalDuration } from '../profile/stages.js';
import {
  tally,
  type End,
  type GatewayCounts,
  type Header,
  type Interval,
  type Occurrences,
  type RunRecord,
} from './records.js';
import { Totals } from './totals.js';

export interface WorkerTotals {
  endMs: number;
  /** The time for which the stages were running, and how much of it the worker was busy. */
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
  sendFailures = 0;
  end: End | undefined = undefined;

  constructor(readonly header: Header) {
    this.plan = JSON.parse(header.planJson) as Plan;
    this.stages = this.plan.stages.map(() => new Totals());
  }

  add({ interval, end }: RunRecord): void {
    if (end) this.end = end;
    if (!interval) return;
    for (const series of interval.series) {
      const isMeasured = !this.plan.stages[series.stage]?.warmup;
      const procedure = this.procedures.get(series.procedure) ?? new Totals();
      this.procedures.set(series.procedure, procedure);
      procedure.add(series, isMeasured);
      this.overall.add(series, isMeasured);
      this.stages[series.stage]?.add(series, true);
      for (const { code, count, example } of series.errors) tally(this.errors, code, count, example);
    }
    for (const { kind, count, example } of interval.notices) tally(this.notices, kind, count, example);
    this.sendFailures += interval.sendFailures;
    this.addWorker(interval);
  }

  gateways(count: 'started' | 'registered' | 'everRegistered'): number {
    return [...this.workers.values()].reduce((sum, worker) => sum + worker.gateways[count], 0);
  }

  private addWorker({ worker, endMs, busyMs, gateways, receiveDrops }: Interval): void {
    const before = this.workers.get(worker) ?? { endMs: 0, loadMs: 0, busyMs: 0 };
    const loadMs = Math.min(endMs, totalDuration(this.plan.stages));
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
