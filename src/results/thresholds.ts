export interface ThresholdResult {
  /** As `--threshold` takes it, like `p99<20ms` or `register:timeouts<=0.1%`. */
  name: string;
  metric: string;
  procedure: string | null;
  /** From 1. */
  stage: number | null;
  comparison: '<' | '<=' | '>' | '>=';
  limit: number;
  /** A share is from 0 to 1. */
  unit: 'ms' | 'share' | 'perSecond';
  /** Null with no data, and for a percentile that falls among the requests that got no reply. */
  value: number | null;
  passed: boolean;
  /** One that is about the generator makes the run inconclusive, where one about the target makes it fail. */
  about: 'target' | 'generator';
  /** The outcome in a sentence. */
  detail: string;
}
