// What follows from the counts that the records hold.
import type { Counters, GatewayCounts, GatewayFailures } from '../log/records.js';

type Outcomes = Omit<Counters, 'offered' | 'achieved'>;

/** For one series this is the change in the open requests, which may be negative. */
export function openIn({ sent, answered, rejected, timedOut }: Outcomes): number {
  return sent - answered - rejected - timedOut;
}

/** Those that count against the target. */
export function errorsIn({ rejected, expectedErrors, unusable }: Outcomes): number {
  return rejected - expectedErrors + unusable;
}

/** Those that count against the target. */
export function timeoutsIn({ timedOut, expectedTimeouts }: Outcomes): number {
  return timedOut - expectedTimeouts;
}

/** Once a run is over, a request that is still open is as lost as one that timed out. */
export function lostIn(counts: Outcomes): number {
  return timeoutsIn(counts) + openIn(counts);
}

/** An older log counts only the registered. */
export function inServiceOf(gateways: GatewayCounts | undefined): number {
  return gateways?.inService ?? gateways?.registered ?? 0;
}

/** The requests of one gateway that count against the target. */
export function failuresOf({ rejected, unusable, timedOut }: Omit<GatewayFailures, 'mid'>): number {
  return rejected + unusable + timedOut;
}
