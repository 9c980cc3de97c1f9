import type { Recurrence } from '../mc/arrivals.js';
import type { Departure } from '../mc/service-changes.js';
import { pcmsOf } from '../mc/trunks.js';
import type { Gateway } from './gateway.js';

export type GatewayIncidentKind = 'link-loss' | 'cold-boot' | 'warm-boot' | 'failure' | 'lock' | 'trunk-loss';

export interface GatewayIncident extends Recurrence {
  kind: GatewayIncidentKind | 'congestion';
  /** The share of all gateways that the incident hits, from 0 to 1. */
  share: number;
  method?: Departure;
  /** How many of a gateway's groups a trunk loss takes. */
  trunks: number;
  /** The share of calls that a congested gateway asks to be spared. */
  reduction?: number;
}

type Step = (gateway: Gateway, incident: GatewayIncident, now: number) => void;

const cutLink: Step = (gateway, _, now) => {
  gateway.control.cutLink();
  gateway.requester.abandon(now);
  gateway.serviceChanged(now);
};

const restore: Step = ({ service }, _, now) => {
  if (service.outage) service.setOutage(undefined, now, now);
};

function rebooting(opening: 'register' | 'warm-register'): [Step, Step] {
  const boot: Step = ({ link, control }, _, now) => {
    link.restore();
    control.boot(opening, now, now);
  };
  return [cutLink, boot];
}

function settingTrunks(isLost: boolean): Step {
  return ({ service, equipment }, { trunks, method = 'forced' }, now) => {
    for (const pcm of pcmsOf(equipment.trunks).slice(0, trunks))
      service.setCircuits({ pcm }, isLost ? method : undefined, now, now);
  };
}

/** How each kind of incident begins, and how it ends. */
export const GATEWAY_INCIDENTS: Readonly<Record<GatewayIncidentKind, [begin: Step, end: Step]>> = {
  'link-loss': [cutLink, ({ control }, _, now) => control.restoreLink(now)],
  'cold-boot': rebooting('register'),
  'warm-boot': rebooting('warm-register'),
  failure: [
    ({ service }, { method = 'forced' }, now) => service.setOutage({ procedure: 'failure', method }, now, now),
    restore,
  ],
  lock: [
    ({ service }, { method = 'graceful' }, now) => service.setOutage({ procedure: 'lock', method }, now, now),
    restore,
  ],
  'trunk-loss': [settingTrunks(true), settingTrunks(false)],
};
