import type { End } from '../results/records.js';
import { reasonOf } from '../support/usage-error.js';

/** How a run comes to its end. The first reason to stop is the one that counts, and every trouble is told. */
export class Ending {
  readonly end: End = { interruption: '' };
  private readonly troubles = new Set<string>();

  constructor(
    private readonly elapsed: () => number,
    private readonly stopWorkers: () => void,
  ) {}

  stop(reason?: string): void {
    const { end } = this;
    if (end.stoppedMs !== undefined) return;
    end.stopReason = reason;
    end.stoppedMs = Math.max(0, this.elapsed());
    this.stopWorkers();
  }

  /** The run is then inconclusive. */
  readonly interrupt = (trouble: unknown): undefined => {
    this.end.interruption = [...this.troubles.add(reasonOf(trouble))].join('; ');
    this.stop();
  };

  interruptIfFails(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.interrupt(error);
    }
  }
}
