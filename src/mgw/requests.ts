// Builds the valid requests of a gateway, for loads, the fuzzer and `check`.
import { append } from '../h248/append.js';
import type { ObservedEvent } from '../h248/model/events.js';
import { NULL_CONTEXT } from '../h248/model/message.js';
import { valueText, type Parameter } from '../h248/model/values.js';
import { memoized } from '../h248/name-cache.js';
import { named, parameter } from '../mc/parameters.js';
import { serviceChangeOn, servicesOf, type Departure, type ServiceChange } from '../mc/service-changes.js';
import { circuitName } from '../mc/terminations.js';
import { circuitAt } from '../mc/trunks.js';
import type { Request } from '../transaction/exchange.js';
import type { Gateway } from './gateway.js';
import { notifyActions, observe } from './state/detection.js';
import type { Termination } from './state/termination.js';

const CODEC = '0206';
/** The parameters that each event reports when a load raises it. */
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
export const TONE_EVENTS = new Set(['dd/std', 'dd/etd', 'tonedet/std', 'tonedet/etd']);
/**
 * Once it has a match, a search for an armed event stops after this many terminations, so its cost does not grow with
 * the calls.
 */
const MAX_SEARCHED = 4;

export function changeRequest(
  { fleet }: Gateway,
  procedure: ServiceChange,
  termination = fleet.root,
  departure?: Departure,
): Request {
  return { procedure, actions: serviceChangeOn(termination, servicesOf(procedure, fleet.settings.reasons, departure)) };
}

/** Only an MSC Server audits, so the target should refuse this request, and promptly. */
export function auditRequest({ fleet }: Gateway): Request {
  const audit = { kind: 'auditValue' as const, termination: fleet.root, audit: {} };
  return {
    procedure: 'audit-value',
    actions: [{ contextId: NULL_CONTEXT, commands: [audit] }],
    expect: 'gatewayAudit',
  };
}

export function usualEvent(name: string): ObservedEvent {
  return { name, parameters: OBSERVED.get(name) ?? [] };
}

function observedParameters({ events }: Termination, name: string): Parameter[] {
  if (!TONE_EVENTS.has(name)) return OBSERVED.get(name) ?? [];
  const [tone = '*'] = named(named(events!.events, name)!.parameters, 'tl')?.values.map(valueText) ?? [];
  return [parameter('tid', /^d[\da-dso]$/i.test(tone) ? tone : 'd5')];
}

/** Builds the Notify for one armed event that `wanted` accepts, if there is one. */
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

/** Gateways share these by event and termination. With thousands open, the collector would otherwise copy them all. */
const keptUnarmed = memoized(() => memoized((): { request?: Request } => ({})));

/** Reports an event that the target has not armed, as a provisioned one with request id 0. */
export function unarmedNotify(gateway: Gateway, name: string, pick: number, now: number): Request {
  const { pcm, timeslot } = circuitAt(gateway.equipment.trunks, pick);
  const termination = name === 'chp/mgcon' ? gateway.fleet.root : circuitName(pcm, timeslot);
  const isReusable = !gateway.fleet.settings.timeStamp && typeof termination === 'string';
  const kept = isReusable ? keptUnarmed(name)(termination) : undefined;
  if (kept?.request) return kept.request;
  const actions = notifyActions(gateway, NULL_CONTEXT, termination, 0, usualEvent(name), now);
  const request = { procedure: 'notify-unarmed', actions, expect: 'unarmedEvent' } as const;
  if (kept) kept.request = request;
  return request;
}
