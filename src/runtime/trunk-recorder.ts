import { formatMid } from '../h248/model/mid.js';
import { TRUNK_CALL, TRUNK_COUNTERS, type TrunkCall, type TrunkCounter, type TrunkMeter } from '../isup/trunk-call.js';
import { zeros, type TrunkCalls } from '../results/log/records.js';
import { CallRecorder, type Recorder } from './recorder.js';
import type { Stopwatch } from './stopwatch.js';

function takeCounts(counts: Float64Array): TrunkCalls['causes'] {
  const taken = [...counts].flatMap((count, code) => (count > 0 ? { code, count } : []));
  counts.fill(0);
  return taken;
}

/** Counts one worker's trunk calls for the interval that is running. Each is also a request in the run's series. */
export class TrunkRecorder implements TrunkMeter<Stopwatch> {
  /** This has the attempts and the erlangs. Its set-up time is the post-dial delay. */
  private readonly calls = new CallRecorder();
  private counts = zeros(TRUNK_COUNTERS);
  private readonly causes = new Float64Array(128);
  private readonly sent = new Float64Array(256);
  private readonly received = new Float64Array(256);

  constructor(private readonly recorder: Recorder) {}

  began(plannedAt: number, now: number, gateway: number): Stopwatch {
    this.calls.span = this.recorder.calls.span;
    this.calls.began(now);
    const stopwatch = this.recorder.begin(TRUNK_CALL, plannedAt, now, gateway);
    stopwatch.isCall = true;
    return stopwatch;
  }

  rang(stopwatch: Stopwatch, plannedAt: number, now: number): void {
    if (stopwatch.isMeasured) this.calls.setUp(now - plannedAt);
    stopwatch.answered(now);
  }

  refused(stopwatch: Stopwatch, how: 'rejected' | 'timedOut', now: number, isExpected: boolean): void {
    if (how === 'timedOut') stopwatch.timedOut(isExpected);
    else stopwatch.rejected(undefined, now, isExpected);
  }

  ended(now: number): void {
    this.calls.span = this.recorder.calls.span;
    this.calls.ended('completed', now);
  }

  count(counter: TrunkCounter): void {
    this.counts[counter]++;
  }

  releasedWith(cause: number, isCongested: boolean): void {
    this.causes[cause]!++;
    if (isCongested) this.counts.congested++;
  }

  message(type: number, isSent: boolean): void {
    (isSent ? this.sent : this.received)[type]!++;
  }

  sample(kind: 'rejected' | 'timedOut' | 'unusable', what: string, call: TrunkCall, now: number): void {
    const { samples } = this.recorder;
    const group = `${kind} ${TRUNK_CALL} ${what}`;
    if (!samples?.isDue(group, now)) return;
    const mid = formatMid(call.circuits.gateway.sender.mid);
    samples.addBare({ mid, kind, group, procedure: TRUNK_CALL, reason: `the call on ${call.place} ${what}` }, now);
  }

  take(now: number): TrunkCalls {
    const { counts } = this;
    const { attempts, completed: ended, offered, heldMs, setup: postDial } = this.calls.take(now, true)!;
    this.counts = zeros(TRUNK_COUNTERS);
    const [causes, sent, received] = [takeCounts(this.causes), takeCounts(this.sent), takeCounts(this.received)];
    return { attempts, ended, offered, heldMs, ...counts, postDial, causes, sent, received };
  }
}
