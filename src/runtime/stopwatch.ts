import { errorWithText, ErrorCode } from '../h248/error-codes.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { IN_RECOVERY_GROUP, type FailureKind } from '../results/log/records.js';
import { counted, formatDuration, formatNumber } from '../support/format.js';
import type { PastMessage } from '../transaction/history.js';
import type { Measurement } from '../transaction/measurement.js';
import type { Route, SendListener } from '../transaction/route.js';
import type { FailureSampler, SentRequest } from './failure-sampler.js';
import { Column } from './failure-tally.js';
import type { OpenSeries } from './open-series.js';
import type { Recorder } from './recorder.js';

const OVERLOAD: readonly number[] = [ErrorCode.serviceUnavailable, ErrorCode.outOfResources, ErrorCode.busy];

/** From this many failures in a row, a gateway's are sampled apart, so that scattered ones do not crowd them out. */
const PERSISTENT = 3;

/** Counts and times one request. Instances are pooled. */
export class Stopwatch implements Measurement, SendListener, SentRequest {
  gateway: number | undefined = undefined;
  route!: Route;
  id = 0;
  actions!: Uint8Array;
  loggedAt = NaN;
  position = NaN;
  replyPosition = 0;
  earlier: PastMessage[] | undefined = undefined;
  /** The request is an ISUP call. It has no H.248 messages, and the trunk peer samples its failures. */
  isCall = false;
  private retransmissions = 0;
  private series!: OpenSeries;
  private plannedAt = NaN;
  /** When the request left this host. Until then, it is the time at which the request was begun. */
  private sentAt = NaN;
  private hasLeft = false;
  private hasLag = false;
  /** Why the reply is unusable, if it is. */
  private fault: string | undefined = undefined;
  /** The request went out in the burst with which the worker made up for a pause. */
  private isCatchingUp = false;
  /** These are the gateway's row and the request's number in the FailureTally. */
  private row = 0;
  private number = 0;

  constructor(private readonly recorder: Recorder) {}

  get procedure(): string {
    return this.series.procedure;
  }

  get isMeasured(): boolean {
    return this.series.isMeasured && !this.hasMetIncident;
  }

  start(series: OpenSeries, plannedAt: number, now: number, gateway: number | undefined): void {
    const { failures, catchUpEnd } = this.recorder;
    this.series = series;
    this.row = failures.rowOf(gateway);
    this.number = failures.begin(this.row);
    this.isCatchingUp = now < catchUpEnd;
    this.fault = this.earlier = undefined;
    this.gateway = gateway;
    this.replyPosition = this.retransmissions = 0;
    // The later steps of a call cannot be late, and would hide the first steps that are.
    this.hasLag = plannedAt !== now || this.recorder.isFiring;
    this.plannedAt = plannedAt;
    this.sentAt = now;
    this.hasLeft = this.isCall = false;
  }

  sent(at: number): void {
    // A request with no plan of its own is never late.
    this.plannedAt = this.plannedAt === this.sentAt ? at : this.plannedAt;
    this.sentAt = at;
    this.hasLeft = true;
    if (this.hasLag) this.series.sendLag.record(at - this.plannedAt);
  }

  sentAs(route: Route, id: number, actions: Uint8Array): void {
    this.route = route;
    this.id = id;
    this.actions = actions;
    const { samples } = this.recorder;
    if (samples) this.loggedAt = samples.history.now;
    this.position = route.sender.latestMessage;
  }

  postponed(): void {
    this.replyPosition = this.route.sender.latestMessage;
    this.earlier ??= this.recorder.samples?.save(this);
  }

  retransmitted(): void {
    this.series.counters.retransmitted++;
    if (this.retransmissions++ === 0) this.earlier = this.recorder.samples?.save(this);
  }

  redirected(): void {
    this.series.counters.redirected++;
  }

  unusable(reason: string): void {
    this.fault = reason;
    this.series.counters.unusable++;
    this.recorder.note('unusableReply', reason);
  }

  answered(now: number): void {
    const { recorder } = this;
    this.series.counters.answered++;
    if (!recorder.isInStages) recorder.answersOutsideStages++;
    recorder.achieved(this.series);
    if (this.fault === undefined) {
      recorder.failures.served(this.row, this.number, this.sentAt);
      if (recorder.recovery.isOpen) recorder.recovery.served(this.gateway ?? -1, now);
    } else {
      recorder.failures.failed(this.row, this.number, Column.unusable, this.sentAt, now);
      this.sample('unusable', this.fault.replace(/\d+/g, ''), now, false);
    }
    this.stop(now, false);
  }

  /** A call that is released has no error. */
  rejected(error: ErrorDescriptor | undefined, now: number, isExplained: boolean): void {
    const { counters, errors } = this.series;
    const isExpected = isExplained || this.hasMetIncident;
    counters.rejected++;
    if (isExpected) counters.expectedErrors++;
    if (isExplained) this.recorder.achieved(this.series);
    if (error) errors.add(error, !isExpected);
    this.tally(Column.rejected, isExpected, !error || OVERLOAD.includes(error.code), now);
    if (!isExplained) this.sample('rejected', error?.code ?? '', now, isExpected, error);
    this.stop(now, true);
  }

  timedOut(isExplained: boolean): void {
    const isExpected = isExplained || this.hasMetIncident;
    const now = this.recorder.clock();
    this.series.counters.timedOut++;
    if (isExpected) this.series.counters.expectedTimeouts++;
    this.tally(Column.timedOut, isExpected, true, now);
    if (!isExplained) this.sample('timedOut', '', now, isExpected);
    this.recorder.observer?.observe(this.plannedAt, undefined);
    this.end();
  }

  private get hasMetIncident(): boolean {
    return this.sentAt < this.recorder.recovery.until;
  }

  /** Offers a failure to the sample. `variant` tells its reason apart from the others of that kind and procedure. */
  private sample(
    kind: FailureKind,
    variant: string | number,
    now: number,
    inRecovery: boolean,
    error?: ErrorDescriptor,
  ): void {
    const { samples, failures, recovery } = this.recorder;
    if (recovery.isOpen) recovery.lost(this.gateway ?? -1, false, now);
    const isPersistent = failures.failuresInARow(this.row) >= PERSISTENT;
    const group = `${kind} ${this.procedure} ${variant}${inRecovery ? IN_RECOVERY_GROUP : isPersistent ? ' again' : ''}`;
    if (this.isCall || !samples?.isDue(group, now)) return;
    const copies = this.retransmissions > 0 ? `, despite ${counted(this.retransmissions, 'retransmission')}` : '';
    const reason = error
      ? `rejected with ${errorWithText(error)}`
      : (this.fault ?? `timed out: no reply in ${formatDuration(now - this.sentAt)}${copies}`);
    const latencyMs = kind === 'timedOut' ? undefined : now - this.recorder.times.waited() - this.plannedAt;
    samples.addOurs(this, group, { kind, reason, errorCode: error?.code, latencyMs }, now);
  }

  private sampleSlow(samples: FailureSampler, latency: number, now: number): void {
    const lag = this.sentAt - this.plannedAt;
    const ours = lag > latency / 10 ? `, of which mcstorm sent it ${formatNumber(lag)} ms late` : '';
    const copies = this.retransmissions > 0 ? `, after ${counted(this.retransmissions, 'retransmission')}` : '';
    samples.addSlow(this, latency, `slow: the reply took ${formatNumber(latency)} ms${ours}${copies}`, now);
  }

  /** A sign of overload after our own burst is counted apart, and is held against no gateway or stretch of time. */
  private tally(how: Column, isExpected: boolean, isOverload: boolean, now: number): void {
    const { failures, pauses } = this.recorder;
    const isOurs = !isExpected && isOverload && this.isCatchingUp;
    if (isOurs) pauses[how === Column.timedOut ? 'timeouts' : 'errors']++;
    if (isExpected || isOurs) failures.served(this.row, this.number, this.sentAt);
    else failures.failed(this.row, this.number, how, this.sentAt, now);
  }

  /** A reply counts from when it reached this host, so that our own pauses are not charged to the target. */
  private stop(readAt: number, isRejected: boolean): void {
    const { recorder } = this;
    const now = readAt - recorder.times.waited();
    const latency = now - this.plannedAt;
    const series = this.hasMetIncident ? recorder.apartFrom(this.series) : this.series;
    series.latency.record(latency);
    series.serviceTime.record(now - this.sentAt);
    if (isRejected) series.recordRejection(latency);
    const { samples } = recorder;
    if (samples && series.isMeasured) {
      recorder.failures.timed(this.row, latency);
      if (latency > samples.slowFrom && !this.isCall && !isRejected && this.fault === undefined)
        this.sampleSlow(samples, latency, now);
    }
    recorder.observer?.observe(this.plannedAt, latency);
    this.end();
  }

  private end(): void {
    this.series.inFlight--;
    // The driver holds the stopwatch until the request has left.
    if (this.hasLeft) this.recorder.spareStopwatches.keep(this);
  }
}
