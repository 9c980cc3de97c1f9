// The requests that a load can make a gateway send. Each sends exactly one, or says that it cannot.
import { append } from '../h248/append.js';
import { NULL_CONTEXT } from '../h248/model/message.js';
import { valueText, type Parameter } from '../h248/model/values.js';
import type { Arrival } from '../mc/arrivals.js';
import { named, parameter } from '../mc/parameters.js';
import { serviceChangeOn, servicesOf } from '../mc/service-changes.js';
import { circuitName } from '../mc/terminations.js';
import { allTimeslots, circuitAt, lowestTimeslot } from '../mc/trunks.js';
import type { Request } from '../transaction/exchange.js';
import { DTMF_EVENTS } from './capabilities.js';
import { notifyActions, observe } from './state/detection.js';
import type { Gateway } from './gateway.js';
import type { Outage } from './state/service-state.js';
import type { Termination } from './state/termination.js';

/** False if the gateway is in no state to send it. */
export type Stimulus = (gateway: Gateway, arrival: Arrival) => boolean;

const CODEC = '0206';
/** What each event reports when a load makes it occur. */
const OBSERVED = new Map<string, Parameter[]>([
  ['g/cause', [parameter('Generalcause', 'FT')]],
  ['chp/mgcon', [parameter('reduction', '0')]],
  ['ct/cmp', [parameter('res', 'success')]],
  ['GB/BNCChange', [parameter('Type', 'Mod')]],
  ['threegcsd/protres', [parameter('result', 'Success')]],
  ['threegcsd/ratechg', [parameter('rate', '14400')]],
  ['threegtfoc/codec_modify', [parameter('optimalcodec', CODEC)]],
  ['threegtfoc/distant_codec_list', [parameter('distlist', CODEC)]],
  ['threegtfoc/TFO_status', [parameter('tfostatus', 'on')]],
  ['threegctm/connchange', [parameter('connchng', 'Connected')]],
  ['calltrace/tracact', [parameter('res', 'success')]],
]);
const TONE_EVENTS = new Set(['dd/std', 'dd/etd', 'tonedet/std', 'tonedet/etd']);
const DIGIT_EVENTS = new Set([...TONE_EVENTS, ...DTMF_EVENTS]);
/** These would end a call, or make sense only as the result of a signal. */
const NOT_AT_RANDOM = /^(?:g\/|GB\/|BT\/|ct\/|it\/)/;
/** A search for an armed event ends after this many terminations if it has found one, so that its cost does not grow with the calls. */
const MAX_SEARCHED = 4;

function sendPlanned(gateway: Gateway, request: Request, { plannedAt, now, done }: Arrival): boolean {
  gateway.request(request, now, (_reply, at) => done(at), plannedAt);
  return true;
}

function observedParameters({ events }: Termination, name: string): Parameter[] {
  if (!TONE_EVENTS.has(name)) return OBSERVED.get(name) ?? [];
  const [tone = '*'] = named(named(events!.events, name)!.parameters, 'tl')?.values.map(valueText) ?? [];
  return [parameter('tid', /^d[\da-dso]$/i.test(tone) ? tone : 'd5')];
}

/** The Notify for one armed event that `wanted` accepts, if there is one. */
export function armedNotify(
  gateway: Gateway,
  wanted: (name: string) => boolean,
  pick: number,
  now: number,
): Request | undefined {
  let armed: { termination: Termination; name: string }[] = [];
  let searched = 0;
  for (const termination of gateway.connections.terminations.values()) {
    if (termination.releasedAt !== undefined) continue;
    for (const { name } of termination.events?.events ?? [])
      if (wanted(name)) armed = append(armed, { termination, name });
    if (++searched >= MAX_SEARCHED && armed.length > 0) break;
  }
  if (armed.length === 0) return undefined;
  const { termination, name } = armed[pick % armed.length]!;
  return observe(gateway, termination, name, observedParameters(termination, name), now);
}

/** Reports an event that the target has not armed, as a provisioned one with request id 0. */
export function unarmedNotify(gateway: Gateway, name: string, pick: number, now: number): Request {
  const { pcm, timeslot } = circuitAt(gateway.equipment.trunks, pick);
  const termination = name === 'chp/mgcon' ? gateway.fleet.root : circuitName(pcm, timeslot);
  const event = { name, parameters: OBSERVED.get(name) ?? [] };
  const actions = notifyActions(gateway, NULL_CONTEXT, termination, 0, event, now);
  return { procedure: 'notify-unarmed', actions, expect: 'unarmedEvent' };
}

/** Reports an armed event that `wanted` accepts, or else the event `unarmed`. */
function notifying(wanted: (name: string) => boolean, unarmed: string): Stimulus {
  return (gateway, arrival) => {
    const { pick, now } = arrival;
    return sendPlanned(
      gateway,
      armedNotify(gateway, wanted, pick, now) ?? unarmedNotify(gateway, unarmed, pick, now),
      arrival,
    );
  };
}

/** Out of service at one turn, and restored at the next. */
function toggling(outage: Outage): Stimulus {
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
      const pcm = trunks.first + ((picked.pcm - trunks.first + step) % trunks.count);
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

export const STIMULI: Readonly<Record<string, Stimulus>> = {
  register: booting('register'),
  'warm-register': booting('warm-register'),
  'communication-up': whenReady(({ control }, { plannedAt, now, done }) => {
    control.reconnect(plannedAt, now, done);
    return true;
  }),
  'capability-update': whenReady((gateway, arrival) => {
    const { root, settings } = gateway.fleet;
    return sendPlanned(
      gateway,
      {
        procedure: 'capability-update',
        actions: serviceChangeOn(root, servicesOf('capability-update', settings.reasons)),
      },
      arrival,
    );
  }),
  lock: whenReady(toggling({ procedure: 'lock', method: 'graceful' })),
  failure: whenReady(toggling({ procedure: 'failure', method: 'forced' })),
  'trunk-flap': whenReady(flapping('group')),
  'circuit-flap': whenReady(flapping('circuit')),
  notify: whenReady(notifying((name) => !NOT_AT_RANDOM.test(name), 'chp/mgcon')),
  heartbeat: whenReady(notifying((name) => name === 'hangterm/thb', 'hangterm/thb')),
  dtmf: whenReady(notifying((name) => DIGIT_EVENTS.has(name), 'dd/d5')),
  'bearer-released': whenReady(notifying((name) => name === 'g/cause', 'g/cause')),
  congestion: whenReady(notifying((name) => name === 'chp/mgcon', 'chp/mgcon')),
  // Only an MSC Server audits, so this is a request that the target should refuse, and promptly.
  'audit-value': whenReady((gateway, arrival) => {
    const actions = [
      {
        contextId: NULL_CONTEXT,
        commands: [{ kind: 'auditValue' as const, termination: gateway.fleet.root, audit: {} }],
      },
    ];
    return sendPlanned(gateway, { procedure: 'audit-value', actions, expect: 'gatewayAudit' }, arrival);
  }),
};
