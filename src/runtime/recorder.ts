import type { RequestFault } from '../dialogue/request-faults.js';
import { ErrorCode } from '../h248/error-codes.js';
import { firstError } from '../h248/model/first-error.js';
import type { TransactionResult } from '../h248/model/message.js';
import type { TrunkNotice } from '../isup/trunk-call.js';
import type { CallMeter, CallOutcome } from '../mc/call-meter.js';
import type { LinkNotice } from '../net/links/link-end.js';
import { BEFORE_STAGES, IN_RECOVERY } from '../profile/plan/plan.js';
import {
  CALL_COUNTERS,
  noPauses,
  tally,
  zeros,
  type Calls,
  type Interval,
  type Occurrences,
} from '../results/log/records.js';
import { TimeHistogram } from '../results/totals/histogram.js';
import { entryOf } from '../support/maps.js';
import { ObjectPool } from '../support/object-pool.js';
import type { NoticeKind, Notices } from '../transaction/layer.js';
import type { Meter } from '../transaction/measurement.js';
import type { IncomingRequest } from '../transaction/responder.js';
import { plainTimes, type Route, type SocketTimes } from '../transaction/route.js';
import type { FailureSampler } from './failure-sampler.js';
import { FailureTally } from './failure-tally.js';
import { MAX_EXAMPLE_LENGTH, OpenProvoked, OpenSeries } from './open-series.js';
import { RecoveryWatch } from './recovery-watch.js';
import { Stopwatch } from './stopwatch.js';

/** Counts one worker's calls for the interval that is running. */
export class CallRecorder implements CallMeter {
  /** When the stages start and end. The rate of calls and the erlangs cover only this time. */
  span: readonly [number, number] = [Infinity, Infinity];
  private counts = zeros(CALL_COUNTERS);
  private readonly setup = new TimeHistogram();
  private open = 0;
  private heldUntil = -Infinity;

  began(now: number): void {
    this.holdUntil(now);
    this.open++;
    this.counts.attempts++;
    if (now >= this.span[0] && now < this.span[1]) this.counts.offered++;
  }

  setUp(milliseconds: number): void {
    this.setup.record(milliseconds);
  }

  ended(outcome: CallOutcome, now: number): void {
    this.holdUntil(now);
    this.open--;
    this.counts[outcome === 'completed' ? 'completed' : 'failed']++;
    if (outcome === 'expectedFailure') this.counts.expectedFailures++;
  }

  /** Ends the interval. One with no calls has no record, unless it is the last. */
  take(now: number, isLast: boolean): Calls | undefined {
    this.holdUntil(now);
    const { counts } = this;
    if (!isLast && this.open === 0 && CALL_COUNTERS.every((counter) => counts[counter] === 0)) return undefined;
    this.counts = zeros(CALL_COUNTERS);
    return { ...counts, setup: this.setup.take() };
  }

  private holdUntil(now: number): void {
    const [start, end] = this.span;
    this.counts.heldMs += this.open * Math.max(0, Math.min(now, end) - Math.max(this.heldUntil, start));
    this.heldUntil = Math.max(this.heldUntil, now);
  }
}

const newProvoked = (): OpenProvoked => new OpenProvoked();

export type Recorded = Pick<
  Interval,
  'series' | 'notices' | 'provoked' | 'reactions' | 'answersOutsideStages' | 'pauses'
>;

/** One worker's counts and histograms for the interval that is running. */
export class Recorder implements Meter, Notices {
  /** The stage that a request started now counts towards. */
  stage = 0;
  isInStages = false;
  /** This is true while an arrival starts its own request, as opposed to one that a reply or an event sets off. */
  isFiring = false;
  answersOutsideStages = 0;
  pauses = noPauses();
  /** Until this time the worker is making up for its last pause. */
  catchUpEnd = -Infinity;
  readonly failures: FailureTally;
  readonly recovery: RecoveryWatch;
  /** Only a load run samples its failures. */
  samples: FailureSampler | undefined = undefined;
  /** Tells which stages the timings cover. */
  isMeasured: (stage: number) => boolean = () => true;
  readonly calls = new CallRecorder();
  /** The observer is told of the end of each request. The latency is undefined for a timeout. */
  observer: { observe(plannedAt: number, latency: number | undefined): void } | undefined = undefined;
  readonly spareStopwatches = new ObjectPool<Stopwatch>();
  private readonly spareHistograms = new ObjectPool<TimeHistogram>();
  private readonly series = new Map<number, Map<string, OpenSeries>>();
  private last: OpenSeries | undefined = undefined;
  private readonly provoked = new Map<string, OpenProvoked>();
  private readonly reactions = new Map<string, TimeHistogram>();
  private readonly notices = new Map<string, Occurrences>();

  constructor(
    readonly clock: () => number,
    readonly times: SocketTimes = plainTimes(clock),
    gateways = 0,
  ) {
    this.failures = new FailureTally(gateways);
    this.recovery = new RecoveryWatch(gateways);
  }

  /** The time of sending is taken anew, because `now` is when the worker's turn began, and a turn may send thousands. */
  begin(procedure: string, plannedAt: number, now: number, gateway?: number): Stopwatch {
    const series = this.seriesOf(procedure);
    series.counters.sent++;
    if (this.isInStages) series.counters.offered++;
    series.inFlight++;
    if (this.recovery.isOpen) this.recovery.sent(now);
    const stopwatch = this.spareStopwatches.take() ?? new Stopwatch(this);
    stopwatch.start(series, plannedAt, now, gateway);
    this.times.whenSent(stopwatch);
    return stopwatch;
  }

  unsent(procedure: string, count: number): void {
    const { counters } = this.seriesOf(procedure);
    counters.unsent += count;
    counters.offered += count;
  }

  skipped(procedure: string): void {
    const { counters } = this.seriesOf(procedure);
    counters.unsent++;
    counters.skipped++;
  }

  /** An answer adds to the rate of the stage in which it comes, and not of the one that asked. */
  achieved(series: OpenSeries): void {
    if (this.isInStages && series.stage !== BEFORE_STAGES) this.seriesOf(series.procedure).counters.achieved++;
  }

  /** Gives the series that takes the times of a request which has met an incident. */
  apartFrom({ procedure }: OpenSeries): OpenSeries {
    return this.findSeries(procedure, IN_RECOVERY);
  }

  paused(milliseconds: number, now: number): void {
    const { pauses } = this;
    pauses.count++;
    pauses.totalMs += milliseconds;
    pauses.longestMs = Math.max(pauses.longestMs, milliseconds);
    this.catchUpEnd = Math.max(this.catchUpEnd, now + milliseconds);
  }

  served(procedure: string, request: IncomingRequest, result: TransactionResult, gateway?: number): void {
    const { receivedAt } = request;
    const provoked = entryOf(this.provoked, procedure, newProvoked);
    const error = firstError(result);
    provoked.answer(receivedAt - this.times.waited());
    this.times.whenSent(provoked);
    const isAudit = procedure.startsWith('audit');
    if (!error || (isAudit && !result.error)) this.recovery.heard(gateway ?? -1, procedure, receivedAt);
    if (!error) return;
    provoked.errors.add(error);
    // To an audit, "the wildcard matched nothing" is an ordinary answer.
    if (!isAudit || error.code !== ErrorCode.noMatch) this.samples?.refused(request, procedure, result, error, gateway);
  }

  undecodable(back: Route, detail: string): void {
    this.samples?.undecodable(back, detail);
  }

  reacted(name: string, milliseconds: number): void {
    entryOf(this.reactions, name, () => new TimeHistogram()).record(milliseconds);
  }

  note(
    kind:
      | NoticeKind
      | LinkNotice
      | RequestFault
      | TrunkNotice
      | 'stillAuditing'
      | 'unusableReply'
      | 'sendFailure'
      | 'templateFault'
      | 'procedureFault',
    detail: string,
    count = 1,
  ): void {
    // A target that we have just restarted may have forgotten its gateways, and their state.
    if ((kind === 'forgottenGateway' || kind === 'outOfServiceRequest') && this.recovery.isOpen) return;
    tally(this.notices, kind, count, detail.slice(0, MAX_EXAMPLE_LENGTH));
  }

  /** Ends the interval. The series of earlier stages are let go once they have nothing open. */
  take(): Recorded {
    const recorded: Recorded = {
      series: [...this.series.values()].flatMap((byName) => [...byName.values()].flatMap((open) => open.take() ?? [])),
      provoked: [...this.provoked]
        .filter(([, { received }]) => received > 0)
        .map(([procedure, { received, answerTime, errors }]) => ({
          procedure,
          received,
          answerTime: answerTime.take(),
          errors: errors.take(),
        })),
      reactions: [...this.reactions]
        .map(([name, times]) => ({ name, time: times.take() }))
        .filter(({ time }) => time.counts.length > 0),
      notices: [...this.notices].map(([kind, seen]) => ({ kind, ...seen })),
      answersOutsideStages: this.answersOutsideStages,
      pauses: Object.values(this.pauses).some(Boolean) ? this.pauses : undefined,
    };
    for (const [stage, byName] of this.series) {
      if (stage >= this.stage || [...byName.values()].some(({ inFlight }) => inFlight > 0)) continue;
      for (const open of byName.values()) open.close();
      this.series.delete(stage);
    }
    for (const provoked of this.provoked.values()) provoked.received = 0;
    this.notices.clear();
    this.answersOutsideStages = 0;
    this.pauses = noPauses();
    this.last = undefined;
    return recorded;
  }

  private seriesOf(procedure: string): OpenSeries {
    const { last } = this;
    const stage = this.recovery.isOpen ? IN_RECOVERY : this.stage;
    if (last?.procedure === procedure && last.stage === stage) return last;
    return (this.last = this.series.get(stage)?.get(procedure) ?? this.findSeries(procedure, stage));
  }

  /** This is a separate method, because V8 would allocate for its closures on every call of `seriesOf`. */
  private findSeries(procedure: string, stage: number): OpenSeries {
    const byName = entryOf(this.series, stage, () => new Map<string, OpenSeries>());
    const open = (): OpenSeries => new OpenSeries(procedure, stage, this.isMeasured(stage), this.spareHistograms);
    return (this.last = entryOf(byName, procedure, open));
  }
}
