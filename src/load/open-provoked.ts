import { TimeHistogram } from '../results/histogram.js';
import type { SendListener } from '../transaction/socket-times.js';
import { ErrorCounts } from './error-counts.js';

/** The target's requests of one procedure, in the interval that is running. */
export class OpenProvoked implements SendListener {
  received = 0;
  readonly answerTime = new TimeHistogram();
  readonly errors = new ErrorCounts();
  /** When the requests arrived whose replies the driver still holds. Those leave in order. */
  private readonly arrivals: number[] = [];
  private held = 0;
  private left = 0;

  answer(arrivedAt: number): void {
    this.received++;
    this.arrivals[this.held++] = arrivedAt;
  }

  sent(at: number): void {
    this.answerTime.record(at - this.arrivals[this.left++]!);
    if (this.left === this.held) this.left = this.held = 0;
  }
}
