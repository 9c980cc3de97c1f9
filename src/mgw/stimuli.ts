// The requests that a load can make a gateway send. Each sends exactly one, or says that it cannot.
import type { Arrival } from '../mc/arrivals.js';
import type { MixName } from '../mc/procedures.js';
import { allTimeslots, circuitAt, groupIndex, lowestTimeslot, pcmAt } from '../mc/trunks.js';
import type { Request } from '../transaction/exchange.js';
import { DTMF_EVENTS } from './capabilities.js';
import type { Gateway } from './gateway.js';
import { armedNotify, auditRequest, changeRequest, TONE_EVENTS, unarmedNotify } from './requests.js';
import type { GatewayOutage } from './state/service-state.js';

/** Sends one request. Returns false if the gateway's state does not allow it. */
export type Stimulus = (gateway: Gateway, arrival: Arrival) => boolean;

const DIGIT_EVENTS = new Set([...TONE_EVENTS, ...DTMF_EVENTS]);
/** A random Notify avoids these events, which would end a call or make sense only after a signal. */
const NOT_AT_RANDOM = /^(?:g\/|GB\/|BT\/|ct\/|it\/)/;

function sending(build: (gateway: Gateway, arrival: Arrival) => Request): Stimulus {
  return whenReady((gateway, arrival) => {
    const { plannedAt, now, done } = arrival;
    gateway.request(build(gateway, arrival), now, (_reply, at) => done(at), plannedAt);
    return true;
  });
}

/** Reports an armed event that `wanted` accepts, or else the event `unarmed`. */
function notifying(wanted: (name: string) => boolean, unarmed: string): Stimulus {
  return sending(
    (gateway, { pick, now }) => armedNotify(gateway, wanted, pick, now) ?? unarmedNotify(gateway, unarmed, pick, now),
  );
}

/** Takes the gateway out of service, or restores it if it is out already. */
function toggling(outage: GatewayOutage): Stimulus {
  return ({ service }, { plannedAt, now, done }) => {
    if (service.isReporting()) return false;
    service.setOutage(service.outage ? undefined : outage, plannedAt, now, done);
    return true;
  };
}

/** Restores circuits if any are out of service, and otherwise takes some out. */
function flapping(unit: 'group' | 'circuit'): Stimulus {
  return ({ service, equipment: { trunks } }, { plannedAt, now, pick, done }) => {
    for (const [pcm, mask] of service.outOfService) {
      const isWhole = mask === allTimeslots(trunks);
      if (service.isReporting(pcm) || isWhole !== (unit === 'group')) continue;
      service.setCircuits(
        { pcm, timeslot: isWhole ? undefined : lowestTimeslot(mask) },
        undefined,
        plannedAt,
        now,
        done,
      );
      return true;
    }
    const picked = circuitAt(trunks, pick);
    for (let step = 0; step < trunks.count; step++) {
      const pcm = pcmAt(trunks, (groupIndex(trunks, picked.pcm) + step) % trunks.count);
      if (service.isReporting(pcm) || service.outOfService.has(pcm)) continue;
      service.setCircuits(
        { pcm, timeslot: unit === 'group' ? undefined : picked.timeslot },
        'forced',
        plannedAt,
        now,
        done,
      );
      return true;
    }
    return false;
  };
}

function booting(opening: 'register' | 'warm-register'): Stimulus {
  return ({ control, link }, { plannedAt, now, done }) => {
    if (!link.isCut) control.boot(opening, plannedAt, now, done);
    return !link.isCut;
  };
}

export function whenReady(stimulus: Stimulus): Stimulus {
  return (gateway, arrival) => gateway.control.isReady && stimulus(gateway, arrival);
}

export const STIMULI: Readonly<Record<MixName<'mgw'>, Stimulus>> = {
  register: booting('register'),
  'warm-register': booting('warm-register'),
  'communication-up': whenReady(({ control }, { plannedAt, now, done }) => {
    control.reconnect(plannedAt, now, done);
    return true;
  }),
  'capability-update': sending((gateway) => changeRequest(gateway, 'capability-update')),
  lock: whenReady(toggling({ procedure: 'lock', method: 'graceful' })),
  failure: whenReady(toggling({ procedure: 'failure', method: 'forced' })),
  'trunk-flap': whenReady(flapping('group')),
  'circuit-flap': whenReady(flapping('circuit')),
  notify: notifying((name) => !NOT_AT_RANDOM.test(name), 'chp/mgcon'),
  heartbeat: notifying((name) => name === 'hangterm/thb', 'hangterm/thb'),
  dtmf: notifying((name) => DIGIT_EVENTS.has(name), 'dd/d5'),
  'bearer-released': notifying((name) => name === 'g/cause', 'g/cause'),
  congestion: notifying((name) => name === 'chp/mgcon', 'chp/mgcon'),
  'audit-value': sending(auditRequest),
};
