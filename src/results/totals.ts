import { TimeHistogram, type Percentiles } from './histogram.js';
import { COUNTERS, TIMINGS, zeroCounters, type Counters, type Provoked, type Series, type Timing } from './records.js';

/** planned = sent + unsent, and sent = answered + rejected + timedOut + inFlight. */
export interface Transactions extends Counters {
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

/** The sum of any number of series. */
export class Totals {
  private readonly counters = zeroCounters();
  readonly timings: Partial<Record<Timing, TimeHistogram>> = {};

  add(series: Series, withTimings: boolean): void {
    for (const counter of COUNTERS) this.counters[counter] += series[counter];
    if (withTimings) for (const timing of TIMINGS) (this.timings[timing] ??= new TimeHistogram()).add(series[timing]);
  }

  figures(): Figures {
    const { unsent, sent, answered, rejected, timedOut, ...rest } = this.counters;
    const inFlight = sent - answered - rejected - timedOut;
    return {
      transactions: { planned: sent + unsent, unsent, sent, answered, rejected, timedOut, inFlight, ...rest },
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
