import type { Trial } from '../results/capacity.js';
import { reasonToStop } from '../results/early-stop.js';
import type { Interval } from '../results/records.js';
import type { RunTotals } from '../results/run-totals.js';
import type { Steer } from '../results/trial-watch.js';
import { SearchPilot } from './search-pilot.js';

/** What a supervisor can do to the run. */
export interface Helm {
  /** Milliseconds since the start of the run. */
  elapsed(): number;
  steer(steer: Steer): void;
  /** Puts it in the log and the totals. */
  record(trial: Trial): void;
  /** With a reason, the target has failed. */
  finish(stopReason?: string): void;
}

/** Gives what changes the course of a run as its intervals come in. Call that once the totals have each. */
export function supervisorOf(run: RunTotals, helm: Helm): (interval: Interval) => void {
  if (run.plan.isSearch) {
    const pilot = new SearchPilot(run, helm);
    return (interval) => pilot.add(interval);
  }
  const { stopEarly } = run.plan.thresholds;
  return ({ worker, endMs }) => {
    // Once the stages are over there is nothing left to stop.
    const reason = stopEarly && worker === 0 && endMs < run.plannedEndMs ? reasonToStop(run) : undefined;
    if (reason) helm.finish(reason);
  };
}
