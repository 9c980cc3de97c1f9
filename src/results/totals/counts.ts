// Figures that are derived from the counters of the records.
import type { Counters, GatewayCounts, GatewayFailures } from '../log/records.js';

type Outcomes = Omit<Counters, 'offered' | 'achieved'>;

/** Counts the open requests. For a single series it gives their change, which may be negative. */
export function openIn({ sent, answered, rejected, timedOut }: Outcomes): number {
  return sent - answered - rejected - timedOut;
}

/** Leaves out the failures that a state of ours explains. */
export function errorsIn({ rejected, expectedErrors, unusable }: Outcomes): number {
  return rejected - expectedErrors + unusable;
}

/** Leaves out the failures that a state of ours explains. */
export function timeoutsIn({ timedOut, expectedTimeouts }: Outcomes): number {
  return timedOut - expectedTimeouts;
}

/** Once a run is over, a request that is still open is as lost as one that timed out. */
export function lostIn(counts: Outcomes): number {
  return timeoutsIn(counts) + openIn(counts);
}

/** A log of the first release counts only the registered gateways. */
export function inServiceOf(gateways: GatewayCounts | undefined): number {
  return gateways?.inService ?? gateways?.registered ?? 0;
}

/** Counts the failed requests of one gateway. */
export function failuresOf({
  rejected,
  unusable,
  timedOut,
}: Pick<GatewayFailures, 'rejected' | 'unusable' | 'timedOut'>): number {
  return rejected + unusable + timedOut;
}
