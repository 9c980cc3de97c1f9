import { TimeHistogram, type Percentiles } from './histogram.js';
import type { Mutated } from '../log/records.js';

interface ValidTraffic {
  latencyMs: Percentiles | null;
  timedOut: number;
}

/** Valid requests that were planned while mutated messages flowed, and in the pauses between. */
export interface MutatedFigures {
  sent: number;
  during: ValidTraffic;
  between: ValidTraffic;
}

export class MutatedTotals {
  private sent = 0;
  private timedOutDuring = 0;
  private timedOutBetween = 0;
  private readonly during = new TimeHistogram();
  private readonly between = new TimeHistogram();

  add({ sent, latencyDuring, latencyBetween, timedOutDuring, timedOutBetween }: Mutated): void {
    this.sent += sent;
    this.timedOutDuring += timedOutDuring;
    this.timedOutBetween += timedOutBetween;
    this.during.add(latencyDuring);
    this.between.add(latencyBetween);
  }

  figures(): MutatedFigures {
    return {
      sent: this.sent,
      during: { latencyMs: this.during.percentiles(), timedOut: this.timedOutDuring },
      between: { latencyMs: this.between.percentiles(), timedOut: this.timedOutBetween },
    };
  }
}
