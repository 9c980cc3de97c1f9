// Tells whose an incident is. Workers import this, so it must not load the schema library.
import type { GatewayIncident } from '../../mgw/incidents.js';
import { MSC_INCIDENTS, type MscIncident } from '../../msc/calls/traffic.js';
import type { Incident } from '../schema/traffic.js';

export function isMscKind(kind: string): boolean {
  return (MSC_INCIDENTS as readonly string[]).includes(kind);
}

export function isMscIncident(incident: Incident): incident is Incident & MscIncident {
  return isMscKind(incident.kind);
}

export function isGatewayIncident(incident: Incident): incident is Incident & GatewayIncident {
  return incident.kind !== 'command' && !isMscIncident(incident);
}

/** Such an incident may take the MSC Server down. */
export function isOnServer({ kind }: Incident): boolean {
  return kind === 'msc-restart' || kind === 'command';
}
