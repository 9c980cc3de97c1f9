import type { MscServer } from '../msc/msc-server.js';
import { offerCalls, scheduleMscIncident } from '../msc/traffic.js';
import { isMscIncident } from '../profile/incidents.js';
import type { Profile } from '../profile/schema.js';

/** Has the server make the profile's calls and suffer its incidents, between these two readings of the clock. */
export function playScript(
  server: MscServer,
  { msc, incidents }: Pick<Profile, 'msc' | 'incidents'>,
  span: readonly [number, number],
): void {
  offerCalls(server, msc.callRate, msc.calls, span);
  for (const incident of incidents.filter(isMscIncident)) scheduleMscIncident(server, incident, span);
}
