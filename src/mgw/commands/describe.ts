// The descriptors that answer an Audit descriptor.
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit, AuditToken, IndAudItem } from '../../h248/model/audit.js';
import type { ReplyDescriptor } from '../../h248/model/commands.js';
import { ALL_REQUESTS, type SignalRequest } from '../../h248/model/events.js';
import type { StreamParms, TerminationServiceState, TerminationState } from '../../h248/model/media.js';
import type { Parameter } from '../../h248/model/values.js';
import { named, overlaid, parameter } from '../../mc/parameters.js';
import { circuitsPerGroup } from '../../mc/trunks.js';
import { joined } from '../../h248/append.js';
import { eventsOf } from '../capabilities.js';
import type { Termination } from '../state/termination.js';
import { refuse } from './refusal.js';
import type { CommandedGateway } from './scope.js';

export const MAX_PER_CONTEXT = 8;

type MediaDescriptor = ReplyDescriptor & { kind: 'media' };

export function mediaWith(
  stream: StreamParms,
  id: number | undefined,
  terminationState?: TerminationState,
): MediaDescriptor {
  if (id === undefined) return { kind: 'media', terminationState, stream };
  const { localControl, local, remote } = stream;
  return { kind: 'media', terminationState, streams: [{ id, localControl, local, remote }] };
}

export function stateDescriptor(
  serviceState: TerminationServiceState | undefined,
  properties: Parameter[] = [],
): MediaDescriptor {
  return { kind: 'media', terminationState: { properties, serviceState } };
}

/** No media flows, so every statistic but the duration is 0. A gateway may also have no statistics at all. */
export function statisticsOf(
  { fleet }: CommandedGateway,
  termination: Termination,
  now: number,
): ReplyDescriptor | undefined {
  const { statistics: names } = fleet.capabilities.provisionedFor(termination.type);
  const duration = String(termination.context ? Math.round(now - termination.since) : 0);
  const statistics = names.map((name) =>
    parameter(name, name.endsWith('/dur') || name.endsWith('/DUR') ? duration : '0'),
  );
  return names.length > 0 ? { kind: 'statistics', statistics } : undefined;
}

/** The root package's limits and timers. Audits report what the MSC Server sets there, but it has no other effect. */
function rootProperties({ layer, fleet: { settings }, equipment: { trunks } }: CommandedGateway): Parameter[] {
  const { provisionalResponse, pendingLimit } = layer.settings;
  const ephemerals = settings.realms.reduce((sum, { ports }) => sum + ports, settings.atmTerminations);
  return Object.entries({
    'root/maxNumberOfContexts': circuitsPerGroup(trunks) * trunks.count + ephemerals,
    'root/maxTerminationsPerContext': MAX_PER_CONTEXT,
    'root/normalMGExecutionTime': provisionalResponse,
    'root/normalMGCExecutionTime': provisionalResponse,
    'root/MGProvisionalResponseTimerValue': provisionalResponse,
    'root/MGCProvisionalResponseTimerValue': provisionalResponse,
    'root/MGCOriginatedPendingLimit': pendingLimit,
    'root/MGOriginatedPendingLimit': pendingLimit,
  }).map(([name, value]) => parameter(name, String(Math.round(value))));
}

const NONE: Parameter[] = [];

export function stateProperties(gateway: CommandedGateway, { type, stateProperties: set }: Termination): Parameter[] {
  const provisioned = gateway.fleet.capabilities.provisionedFor(type).state?.properties;
  return overlaid(overlaid(type === 'root' ? rootProperties(gateway) : NONE, provisioned), set);
}

function wholeMedia(gateway: CommandedGateway, termination: Termination): ReplyDescriptor {
  const { type, local, remote, streamId } = termination;
  const { state, stream } = gateway.fleet.capabilities.provisionedFor(type);
  const terminationState = {
    properties: stateProperties(gateway, termination),
    serviceState: gateway.service.stateOf(termination),
    eventBufferControl: state?.eventBufferControl,
  };
  if (type === 'root') return { kind: 'media', terminationState };
  const [set, usual] = [termination.localControl, stream?.localControl];
  const localControl = {
    mode: set?.mode ?? usual?.mode ?? 'inactive',
    reserveValue: set?.reserveValue ?? usual?.reserveValue,
    reserveGroup: set?.reserveGroup ?? usual?.reserveGroup,
    properties: overlaid(usual?.properties ?? NONE, set?.properties),
  };
  return mediaWith({ localControl, local, remote }, streamId ?? stream?.id, terminationState);
}

function signalsOf({ playing }: Termination): SignalRequest[] {
  return playing.map(({ listId: id, signal, signals }) =>
    id === undefined ? { ...signal, kind: 'signal' } : { kind: 'signalList', id, signals },
  );
}

function describeToken(
  gateway: CommandedGateway,
  termination: Termination,
  kind: AuditToken,
  now: number,
): ReplyDescriptor[] {
  const { capabilities } = gateway.fleet;
  const { type, events, digitMaps } = termination;
  if (!capabilities.canAudit(kind, type)) refuse(ErrorCode.unsupportedDescriptor, `${kind} cannot be audited on Mc`);
  if (kind === 'media') return [wholeMedia(gateway, termination)];
  if (kind === 'packages') return [{ kind, packages: capabilities.packagesOf(type) }];
  if (kind === 'events') return [{ events: [], ...(events ?? capabilities.provisionedFor(type).events), kind }];
  if (kind === 'signals') return [{ kind, signals: signalsOf(termination) }];
  if (kind === 'digitMap' && digitMaps?.length)
    return digitMaps.map(({ name, value }) => ({ kind, name: name || undefined, value }));
  return [(kind === 'statistics' && statisticsOf(gateway, termination, now)) || { kind: 'audit', tokens: [kind] }];
}

function describeItem(
  gateway: CommandedGateway,
  termination: Termination,
  item: IndAudItem,
  now: number,
): ReplyDescriptor[] {
  const { capabilities, settings } = gateway.fleet;
  const { type } = termination;
  const orMissing = <Found>(found: Found | undefined, name: string): Found =>
    found ?? refuse(ErrorCode.noSuchAuditedItem, name);
  if (item.kind === 'packages')
    return [{ kind: 'packages', packages: [orMissing(named(capabilities.packagesOf(type), item.name), item.name)] }];
  const asked = item.kind === 'media' && !item.stream && !item.streams ? item.terminationState : undefined;
  if (!asked || asked.eventBufferControl) {
    if (settings.mcOnly && !capabilities.provisionedFor(type).kinds.has(item.kind))
      refuse(ErrorCode.unsupportedDescriptor, `this part of ${item.kind} cannot be audited on Mc`);
    // The whole descriptor holds the part that was asked for.
    return describeToken(gateway, termination, item.kind, now);
  }
  const state = gateway.service.stateOf(termination);
  if (asked.properties.length === 0) return [stateDescriptor(state)];
  const all = stateProperties(gateway, termination);
  const properties = [...new Set(asked.properties.map(({ name }) => name.toLowerCase()))].flatMap((name) => {
    if (!name.endsWith('/*')) return orMissing(named(all, name), name);
    return all.filter((each) => name === '*/*' || each.name.toLowerCase().startsWith(name.slice(0, -1)));
  });
  return [stateDescriptor(asked.serviceState || properties.length === 0 ? state : undefined, properties)];
}

export function describeValues(
  gateway: CommandedGateway,
  termination: Termination,
  { tokens = [], items = [] }: Audit,
  now: number,
): ReplyDescriptor[] {
  if (tokens.length + items.length > 16) refuse(ErrorCode.descriptorTwice, 'the audit repeats itself');
  let descriptors: ReplyDescriptor[] = [];
  for (const token of tokens) descriptors = joined(descriptors, describeToken(gateway, termination, token, now));
  for (const item of items) descriptors = joined(descriptors, describeItem(gateway, termination, item, now));
  return descriptors;
}

/** Lists the kinds of descriptor that an audit asks about, each once. */
export function kindsIn({ tokens = [], items = [] }: Audit): AuditToken[] {
  return [...new Set([...tokens, ...items.map(({ kind }) => kind)])];
}

export function describeCapabilities(
  gateway: CommandedGateway,
  termination: Termination,
  audit: Audit,
): ReplyDescriptor[] {
  return kindsIn(audit).map((kind): ReplyDescriptor => {
    if (kind === 'packages' || kind === 'digitMap')
      return refuse(ErrorCode.illegalDescriptor, `${kind} in AuditCapability`);
    if (kind === 'events')
      return {
        kind,
        requestId: ALL_REQUESTS,
        events: eventsOf(termination.type).map((name) => ({ name, parameters: [] })),
      };
    if (kind === 'media') return wholeMedia(gateway, termination);
    if (kind === 'signals' && termination.type !== 'root') {
      return {
        kind,
        signals: ['cg', 'bcg', 'dg', 'an'].map((owner) => ({ kind: 'signal', name: `${owner}/*`, parameters: [] })),
      };
    }
    const { statistics } = gateway.fleet.capabilities.provisionedFor(termination.type);
    if (kind === 'statistics' && termination.type !== 'root' && statistics.length > 0)
      return { kind, statistics: statistics.map((name) => ({ name })) };
    return { kind: 'audit', tokens: [kind] };
  });
}
