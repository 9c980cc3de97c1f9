// What a load can make the MSC Server do to one gateway.
import type { Arrival } from '../mc/arrivals.js';
import type { MixName } from '../mc/procedures.js';
import { circuitAt } from '../mc/trunks.js';
import type { Request } from '../transaction/exchange.js';
import type { Association } from './association.js';
import { circuitAudit, groupAudit, packagesAudit, rootAudit } from './audits.js';
import { Call } from './calls/call.js';
import { CALLS } from './calls/call-scripts.js';

/** Starts one procedure. Returns false if the gateway's state does not allow it. */
type MscStimulus = (association: Association, arrival: Arrival) => boolean;

/** A gateway that has stopped answering is still sent its share, so that its silence is counted in full. */
function sending(build: (association: Association, arrival: Arrival) => Request | undefined): MscStimulus {
  return (association, arrival) => {
    const request = build(association, arrival);
    if (request) association.request(request, arrival.now, (_reply, at) => arrival.done(at), arrival.plannedAt);
    return request !== undefined;
  };
}

const AUDITS: Record<MixName<'msc'>, MscStimulus> = {
  'audit-root': sending(({ root }) => rootAudit(root)),
  'audit-packages': sending(({ root }) => packagesAudit(root)),
  'audit-circuit': sending(({ circuits, resync, route }, { pick }) => {
    const { pcm, timeslot } = circuitAt(circuits.trunks, pick);
    const mayBeBusy = (): boolean => (circuits.group(pcm)!.busy & (1 << timeslot)) !== 0 || resync.tasks.size > 0;
    const wasBusy = mayBeBusy();
    return circuitAudit(pcm, timeslot, route!.version, () => wasBusy || mayBeBusy());
  }),
  'audit-group': sending(({ circuits, route, mayHaveContexts }, { pick }) =>
    route!.codec.lacksGroupNames
      ? undefined
      : groupAudit(circuitAt(circuits.trunks, pick).pcm, route!.version, mayHaveContexts),
  ),
};

export const MSC_STIMULI: Readonly<Record<string, MscStimulus>> = {
  ...AUDITS,
  ...Object.fromEntries(
    Object.entries(CALLS).map(([name, kind]): [string, MscStimulus] => [
      name,
      (association, { plannedAt, now, done }) => Call.start(association, kind, plannedAt, now, done),
    ]),
  ),
};
