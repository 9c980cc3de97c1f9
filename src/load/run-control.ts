// What the scripts that steer a running load have in common.
import type { Trial } from '../results/search/search.js';
import type { Steer } from '../results/search/trial-watch.js';
import type { RunTotals } from '../results/totals/run-totals.js';

/** Each `yield` waits until every worker has reported on another second. */
export type Waiting<Result = void> = Generator<void, Result>;

/** A trial is announced this far ahead, so that the order reaches every worker in time. */
export const NOTICE_MS = 60;

/** What a supervisor can do to the run. */
export interface RunControl {
  /** Milliseconds since the start of the run. */
  elapsed(): number;
  steer(steer: Steer): void;
  /** Puts a trial in the log and the totals. */
  record(trial: Trial): void;
  /** Ends the run. A reason means that the target has failed. */
  finish(stopReason?: string): void;
}

/** The time up to which every worker has reported. */
export function reportedMs({ workers, plan }: RunTotals): number {
  return workers.size < plan.workers ? 0 : Math.min(...[...workers.values()].map(({ endMs }) => endMs));
}
