import { without } from '../../profile/plan/plan-differences.js';
import {
  CALL_COUNTERS,
  COUNTERS,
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
  /** Latency runs from the planned send time to the reply. It covers answered and rejected requests. */
  latencyMs: Percentiles | null;
  /** These split the latency by outcome. A log of the first release may have neither. */
  answeredLatencyMs: Percentiles | null;
  rejectedLatencyMs: Percentiles | null;
  /** Service time runs from the first actual send to the reply. */
  serviceTimeMs: Percentiles | null;
  /** Send lag runs from the planned time to the first actual send. */
  sendLagMs: Percentiles | null;
}

/** This is compiled from the table, because a loop over the names makes the report of a soak a fifth slower. */
// eslint-disable-next-line @typescript-eslint/no-implied-eval
const addCounters = new Function('sum', 'part', COUNTERS.map((name) => `sum.${name} += part.${name};`).join('')) as (
  sum: Counters,
  part: Counters,
) => void;

/** The sum of any number of series. */
export class Totals {
  readonly all = zeroCounters();
  /** These counters leave out the warm-up, as the timings do. */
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
    if (rejectedLatency) return latency?.without(rejectedLatency);
    // A log of the first release has the rejections in `latency` alone.
    return this.measured.rejected === 0 || (latency?.count ?? 0) <= this.measured.answered ? latency : undefined;
  }

  figures(): Figures {
    const { unsent, sent, answered, rejected, timedOut } = this.all;
    const first = { planned: sent + unsent, unsent, sent, answered, rejected, timedOut, inFlight: openIn(this.all) };
    return {
      transactions: { ...first, ...without(this.all, ['offered', 'achieved']) } as Transactions,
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
  /** How many of the requests we answered with an error. */
  rejected: number;
  /** The time from the arrival of a request to our reply. */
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
  /** How many of the failed calls were caused by our own incident, error rate or pause. */
  expectedFailures: number;
  open: number;
  /** These two are means over the stages. */
  perSecond: number | null;
  erlangs: number | null;
  /** The time from a call's first termination to its second. */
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
      // The first series is passed on at once, so that the procedures keep the order in which they came.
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
