import { stageSpan } from '../../profile/plan/plan.js';
import type { Interval } from '../../results/log/records.js';
import type { RunTotals } from '../../results/totals/run-totals.js';
import { Totals, type Figures, type Transactions } from '../../results/totals/totals.js';

/** A last interval shorter than this says too little about a rate to be shown. */
const MIN_SHOWN_MS = 500;

export interface GatewayReading {
  total: number;
  registered: number;
  inService: number;
}

/** The state of a run at the end of a second. */
export interface Reading {
  endMs: number;
  lengthMs: number;
  /** When the stages end. */
  plannedMs: number;
  isDraining: boolean;
  /** These figures cover the last second alone. */
  recent: Figures;
  provoked: number;
  busyShare: number;
  /** These counts cover the run so far. */
  overall: Transactions;
  gateways: GatewayReading;
}

export function gatewaysOf(run: RunTotals): GatewayReading {
  return { total: run.gatewayCount, registered: run.gateways('registered'), inService: run.gateways('inService') };
}

/** Joins the workers' intervals into one reading a second. */
export class Readings {
  private recent = new Totals();
  private provoked = 0;
  private busyShare = 0;
  private readUntil = 0;
  private readonly ends = new Map<number, number>();

  add({ worker, endMs, busyMs, series, provoked }: Interval, run: RunTotals): Reading | undefined {
    for (const each of series) this.recent.add(each, true);
    for (const { received } of provoked) this.provoked += received;
    const lengthMs = endMs - (this.ends.get(worker) ?? 0);
    if (lengthMs >= MIN_SHOWN_MS) this.busyShare = Math.max(this.busyShare, Math.min(1, busyMs / lengthMs));
    this.ends.set(worker, endMs);
    // A reading waits for the slowest worker. A worker that has ended has reported only a part of a second.
    const isWaiting =
      this.ends.size < run.plan.workers ||
      [...this.ends.values()].some((end) => end < endMs - MIN_SHOWN_MS && end > this.readUntil - MIN_SHOWN_MS);
    return isWaiting || endMs - this.readUntil < MIN_SHOWN_MS ? undefined : this.take(endMs, run);
  }

  private take(endMs: number, run: RunTotals): Reading {
    const [, plannedMs] = stageSpan(run.plan);
    const reading = {
      endMs,
      lengthMs: endMs - this.readUntil,
      plannedMs,
      isDraining: endMs > plannedMs + MIN_SHOWN_MS,
      recent: this.recent.figures(),
      provoked: this.provoked,
      busyShare: this.busyShare,
      overall: run.overall.figures().transactions,
      gateways: gatewaysOf(run),
    };
    this.recent = new Totals();
    this.provoked = this.busyShare = 0;
    this.readUntil = endMs;
    return reading;
  }
}
