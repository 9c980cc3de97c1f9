import type { Percentiles } from './histogram.js';
import type { ThresholdResult } from './thresholds.js';
import type { Verdict } from './verdict.js';

/** One rate that the search tried. */
export interface Trial {
  phase: 'grow' | 'bisect' | 'confirm';
  /** Offered, in transactions a second. */
  rate: number;
  /** From the start of the run. */
  startSeconds: number;
  seconds: number;
  /** Inconclusive when the generator gave out. */
  verdict: Verdict;
  reasons: string[];
  answeredPerSecond: number | null;
  latencyMs: Percentiles | null;
  timeoutShare: number;
  errorShare: number;
  /** Of the busiest worker. */
  busyShare: number | null;
  thresholds: ThresholdResult[];
}

export interface Capacity {
  /** `atLeast`: the generator or the highest rate allowed ended the search. `none`: even the lowest rate failed. */
  outcome: 'found' | 'atLeast' | 'none' | 'unfinished';
  /** The highest rate that met the thresholds, which is also the lower bound. */
  rate: number | null;
  /** The lowest rate above it that failed. */
  upperBound: number | null;
  /** The longer trial passed at `rate`. */
  confirmed: boolean;
  /** The gap between the bounds that was asked for, as a share of the lower. */
  precision: number;
  /** In the order in which they ran. Sorted by rate, they are the curve of latency against load. */
  trials: Trial[];
}
