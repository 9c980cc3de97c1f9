import type { CallMeter, CallOutcome } from '../mc/call-meter.js';
import { TimeHistogram } from '../results/histogram.js';
import { CALL_COUNTERS, zeros, type Calls } from '../results/records.js';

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
