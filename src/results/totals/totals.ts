import {
  CALL_COUNTERS,
  zeroCounters,
  zeros,
  type Calls,
  type Counters,
  type Provoked,
  type Series,
  type Timing,
} from '../log/records.js';
import { openIn } from './counts.js';
import { TimeHistogram, type Percentiles } from './histogram.js';

/** planned = sent + unsent, and sent = answered + rejected + timedOut + inFlight. */
export interface Transactions extends Omit<Counters, 'offered' | 'achieved'> {
  planned: number;
  inFlight: number;
}

export interface Figures {
  transactions: Transactions;
  /** From the planned time to the reply, for the answered and the rejected. */
  latencyMs: Percentiles | null;
  /** The same for each of the two apart. A log from before they were kept apart may have neither. */
  answeredLatencyMs: Percentiles | null;
  rejectedLatencyMs: Percentiles | null;
  /** From the first actual send to the reply. */
  serviceTimeMs: Percentiles | null;
  /** From the planned time to the first actual send. */
  sendLagMs: Percentiles | null;
}

/** Spelt out, because a loop over the names takes several times as long, and a soak's log has millions of series. */
function addCounters(sum: Counters, series: Counters): void {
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
  readonly timings: Partial<Record<Timing | 'rejectedLatency', TimeHistogram>> = {};

  add(series: Series, isMeasured: boolean): void {
    addCounters(this.all, series);
    if (!isMeasured) return;
    addCounters(this.measured, series);
    (this.timings.latency ??= new TimeHistogram()).add(series.latency);
    (this.timings.serviceTime ??= new TimeHistogram()).add(series.serviceTime);
    (this.timings.sendLag ??= new TimeHistogram()).add(series.sendLag);
    if (series.rejectedLatency?.counts.length)
      (this.timings.rejectedLatency ??= new TimeHistogram()).add(series.rejectedLatency);
  }

  /** The latency of the requests that got no error, if that is known. */
  answeredLatency(): TimeHistogram | undefined {
    const { latency, rejectedLatency } = this.timings;
    if (this.measured.rejected === 0) return latency;
    return rejectedLatency?.count === this.measured.rejected ? latency?.without(rejectedLatency) : undefined;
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
      answeredLatencyMs: this.answeredLatency()?.percentiles() ?? null,
      rejectedLatencyMs: this.timings.rejectedLatency?.percentiles() ?? null,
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
  received = 0;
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

/** `calls` in summary.json. attempts = completed + failed + open. */
export interface CallFigures {
  attempts: number;
  completed: number;
  failed: number;
  /** Of `failed`: our own incident, error rate or pause made them fail. */
  expectedFailures: number;
  open: number;
  /** These two are means over the stages. */
  perSecond: number | null;
  erlangs: number | null;
  /** From a call's first termination to its second. */
  setupMs: Percentiles | null;
}

export class CallTotals {
  readonly counts = zeros(CALL_COUNTERS);
  readonly setup = new TimeHistogram();

  add(calls: Calls): void {
    for (const counter of CALL_COUNTERS) this.counts[counter] += calls[counter];
    this.setup.add(calls.setup);
  }

  figures(stagesMs: number): CallFigures {
    const { attempts, completed, failed, expectedFailures, offered, heldMs } = this.counts;
    const mean = (sum: number): number | null => (stagesMs > 0 ? Math.round((1000 * sum) / stagesMs) / 1000 : null);
    return {
      ...{ attempts, completed, failed, expectedFailures, open: attempts - completed - failed },
      ...{ perSecond: mean(1000 * offered), erlangs: mean(heldMs), setupMs: this.setup.percentiles() },
    };
  }
}

class Sum {
  counters = zeroCounters();
  readonly latency = new TimeHistogram();
  readonly serviceTime = new TimeHistogram();
  readonly sendLag = new TimeHistogram();
  readonly rejectedLatency = new TimeHistogram();

  constructor(
    readonly procedure: string,
    public stage: number,
  ) {}

  take(): Series {
    const { procedure, stage, counters, latency, serviceTime, sendLag } = this;
    this.counters = zeroCounters();
    const timings = { latency: latency.take(), serviceTime: serviceTime.take(), sendLag: sendLag.take() };
    return { procedure, stage, ...counters, ...timings, errors: [], rejectedLatency: this.rejectedLatency.take() };
  }
}

/**
 * Joins each procedure's series of one stage into one, without their errors. A series belongs to three totals, and a
 * soak has millions: this way each is added once.
 */
export class SeriesSums {
  private readonly sums = new Map<string, Sum>();

  constructor(private readonly onSum: (series: Series) => void) {}

  add(series: Series): void {
    const sum = this.sums.get(series.procedure);
    if (!sum) {
      // The first goes straight on, so that the procedures keep the order in which they came.
      this.sums.set(series.procedure, new Sum(series.procedure, series.stage));
      return this.onSum(series);
    }
    if (sum.stage !== series.stage) {
      this.onSum(sum.take());
      sum.stage = series.stage;
    }
    addCounters(sum.counters, series);
    sum.latency.add(series.latency);
    sum.serviceTime.add(series.serviceTime);
    sum.sendLag.add(series.sendLag);
    if (series.rejectedLatency) sum.rejectedLatency.add(series.rejectedLatency);
  }

  flush(): void {
    for (const sum of this.sums.values()) this.onSum(sum.take());
  }
}
