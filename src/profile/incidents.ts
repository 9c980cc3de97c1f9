import type { GatewayIncident } from '../mgw/incidents.js';
import { MSC_INCIDENTS, type MscIncident } from '../msc/traffic.js';
import type { Incident } from './traffic-schema.js';

export function isMscKind(kind: string): boolean {
  return (MSC_INCIDENTS as readonly string[]).includes(kind);
}

export function isMscIncident(incident: Incident): incident is Incident & MscIncident {
  return isMscKind(incident.kind);
}

export function isGatewayIncident(incident: Incident): incident is Incident & GatewayIncident {
  return !isMscIncident(incident);
}
