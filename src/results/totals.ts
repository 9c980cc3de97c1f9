import { openIn } from './counts.js';
import { TimeHistogram, type Percentiles } from './histogram.js';
import { zeroCounters, type Counters, type Provoked, type Series, type Timing } from './records.js';

/** planned = sent + unsent, and sent = answered + rejected + timedOut + inFlight. */
export interface Transactions extends Omit<Counters, 'offered' | 'achieved'> {
  planned: number;
  inFlight: number;
}

export interface Figures {
  transactions: Transactions;
  /** From the planned time to the reply, for the answered and the rejected. */
  latencyMs: Percentiles | null;
  /** From the first actual send to the reply. */
  serviceTimeMs: Percentiles | null;
  /** From the planned time to the first actual send. */
  sendLagMs: Percentiles | null;
}

/** Spelt out, because a loop over the names takes several times as long, and a soak's log has millions of series. */
export function addCounters(sum: Counters, series: Counters): void {
  sum.unsent += series.unsent;
  sum.sent += series.sent;
  sum.answered += series.answered;
  sum.rejected += series.rejected;
  sum.timedOut += series.timedOut;
  sum.retransmitted += series.retransmitted;
  sum.redirected += series.redirected;
  sum.unusable += series.unusable;
  sum.skipped += series.skipped;
  sum.expectedErrors += series.expectedErrors;
  sum.expectedTimeouts += series.expectedTimeouts;
  sum.offered += series.offered;
  sum.achieved += series.achieved;
}

/** The sum of any number of series. */
export class Totals {
  readonly all = zeroCounters();
  /** Without the warm-up, like the timings. */
  readonly measured = zeroCounters();
  readonly timings: Partial<Record<Timing, TimeHistogram>> = {};

  add(series: Series, isMeasured: boolean): void {
    addCounters(this.all, series);
    if (!isMeasured) return;
    addCounters(this.measured, series);
    (this.timings.latency ??= new TimeHistogram()).add(series.latency);
    (this.timings.serviceTime ??= new TimeHistogram()).add(series.serviceTime);
    (this.timings.sendLag ??= new TimeHistogram()).add(series.sendLag);
  }

  figures(): Figures {
    const { unsent, sent, answered, rejected, timedOut, retransmitted, redirected, unusable, skipped } = this.all;
    const { expectedErrors, expectedTimeouts } = this.all;
    const inFlight = openIn(this.all);
    return {
      transactions: {
        ...{ planned: sent + unsent, unsent, sent, answered, rejected, timedOut, inFlight },
        ...{ retransmitted, redirected, unusable, skipped, expectedErrors, expectedTimeouts },
      },
      latencyMs: this.timings.latency?.percentiles() ?? null,
      serviceTimeMs: this.timings.serviceTime?.percentiles() ?? null,
      sendLagMs: this.timings.sendLag?.percentiles() ?? null,
    };
  }
}

export interface ProvokedFigures {
  received: number;
  /** Answered with an error. */
  rejected: number;
  /** From the arrival of the request to our reply. */
  answerTimeMs: Percentiles | null;
}

/** The sum of any number of counts of the target's requests. */
export class ProvokedTotals {
  private received = 0;
  private rejected = 0;
  private readonly answerTime = new TimeHistogram();

  add({ received, errors, answerTime }: Provoked): void {
    this.received += received;
    for (const { count } of errors) this.rejected += count;
    this.answerTime.add(answerTime);
  }

  figures(): ProvokedFigures {
    return { received: this.received, rejected: this.rejected, answerTimeMs: this.answerTime.percentiles() };
  }
}
