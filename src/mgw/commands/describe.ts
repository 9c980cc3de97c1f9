// The descriptors that answer an Audit descriptor.
import { append } from '../../h248/append.js';
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit, AuditToken, IndAudItem } from '../../h248/model/audit.js';
import type { ReplyDescriptor } from '../../h248/model/commands.js';
import { ALL_REQUESTS } from '../../h248/model/events.js';
import type { StreamParms, TerminationServiceState, TerminationState } from '../../h248/model/media.js';
import type { Parameter } from '../../h248/model/values.js';
import { named, parameter } from '../../mc/parameters.js';
import { pcmOf } from '../../mc/terminations.js';
import { circuitsPerGroup } from '../../mc/trunks.js';
import { eventsOf, packagesOf } from '../capabilities.js';
import type { Termination } from '../state/termination.js';
import { refuse } from './refusal.js';
import type { CommandedGateway } from './scope.js';

export const MAX_PER_CONTEXT = 8;

export function serviceStateOf({ service }: CommandedGateway, { id, type }: Termination): TerminationServiceState {
  const isInService = type === 'root' ? !service.outage : type !== 'tdm' || service.isInService(pcmOf(id), id & 31);
  return isInService ? 'inService' : 'outOfService';
}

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

/** No media flows, so no octet is counted. */
export function statisticsOf({ since }: Termination, now: number): ReplyDescriptor {
  const statistics = [
    parameter('nt/dur', String(Math.round(now - since))),
    parameter('nt/os', '0'),
    parameter('nt/or', '0'),
  ];
  return { kind: 'statistics', statistics };
}

/** Returns the root package's timers and limits, updated from `given`. Audits report them, but they have no other effect. */
export function rootTimers(
  { layer }: CommandedGateway,
  { rootProperties = [] }: Termination,
  given: Parameter[] = [],
): Parameter[] {
  const { provisionalResponse, pendingLimit } = layer.settings;
  return Object.entries({
    'root/normalMGExecutionTime': provisionalResponse,
    'root/normalMGCExecutionTime': provisionalResponse,
    'root/MGProvisionalResponseTimerValue': provisionalResponse,
    'root/MGCProvisionalResponseTimerValue': provisionalResponse,
    'root/MGCOriginatedPendingLimit': pendingLimit,
    'root/MGOriginatedPendingLimit': pendingLimit,
  }).map(
    ([name, value]) => named(given, name) ?? named(rootProperties, name) ?? parameter(name, String(Math.round(value))),
  );
}

function stateProperties(gateway: CommandedGateway, termination: Termination): Parameter[] {
  if (termination.type !== 'root') return [];
  const { settings } = gateway.fleet;
  const { trunks } = gateway.equipment;
  const terminations =
    circuitsPerGroup(trunks) * trunks.count +
    settings.atmTerminations +
    settings.realms.reduce((sum, { ports }) => sum + ports, 0);
  return [
    parameter('root/maxNumberOfContexts', String(terminations)),
    parameter('root/maxTerminationsPerContext', String(MAX_PER_CONTEXT)),
    ...rootTimers(gateway, termination),
  ];
}

function wholeMedia(gateway: CommandedGateway, termination: Termination): ReplyDescriptor {
  const { type, localControl, local, remote, streamId } = termination;
  const state = stateDescriptor(serviceStateOf(gateway, termination), stateProperties(gateway, termination));
  if (type === 'root') return state;
  const { mode = 'inactive', reserveValue, reserveGroup, properties = [] } = localControl ?? {};
  const stream = { localControl: { mode, reserveValue, reserveGroup, properties }, local, remote };
  return mediaWith(stream, streamId, state.terminationState);
}

/** TS 29.232 C.8.5 allows the state and the packages. Real MSC Servers also audit the events of ROOT. */
function describeToken(gateway: CommandedGateway, termination: Termination, token: AuditToken): ReplyDescriptor {
  if (token === 'media') return wholeMedia(gateway, termination);
  if (token === 'packages') return { kind: 'packages', packages: packagesOf(termination.type) };
  if (token === 'events' && termination.type === 'root') return { kind: 'events', events: [], ...termination.events };
  return refuse(ErrorCode.unsupportedDescriptor, `${token} cannot be audited on Mc`);
}

function describeItem(gateway: CommandedGateway, termination: Termination, item: IndAudItem): ReplyDescriptor {
  const orMissing = <Found>(found: Found | undefined, name: string): Found =>
    found ?? refuse(ErrorCode.noSuchAuditedItem, name);
  if (item.kind === 'packages')
    return { kind: 'packages', packages: [orMissing(named(packagesOf(termination.type), item.name), item.name)] };
  const asked = item.kind === 'media' && !item.stream && !item.streams ? item.terminationState : undefined;
  if (!asked || asked.eventBufferControl)
    return refuse(ErrorCode.unsupportedDescriptor, `this part of ${item.kind} cannot be audited on Mc`);
  if (asked.properties.length === 0) return stateDescriptor(serviceStateOf(gateway, termination));
  const properties = [...new Set(asked.properties.map(({ name }) => name.toLowerCase()))].flatMap((name) => {
    const all = stateProperties(gateway, termination);
    return /^(?:root|\*)\/\*$/.test(name) ? all : orMissing(named(all, name), name);
  });
  return stateDescriptor(
    asked.serviceState || properties.length === 0 ? serviceStateOf(gateway, termination) : undefined,
    properties,
  );
}

export function describeValues(
  gateway: CommandedGateway,
  termination: Termination,
  { tokens = [], items = [] }: Audit,
): ReplyDescriptor[] {
  if (tokens.length + items.length > 16) refuse(ErrorCode.descriptorTwice, 'the audit repeats itself');
  let descriptors: ReplyDescriptor[] = [];
  for (const token of tokens) descriptors = append(descriptors, describeToken(gateway, termination, token));
  for (const item of items) descriptors = append(descriptors, describeItem(gateway, termination, item));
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
    if (kind === 'statistics' && termination.type !== 'root')
      return { kind, statistics: ['nt/dur', 'nt/os', 'nt/or'].map((name) => ({ name })) };
    return { kind: 'audit', tokens: [kind] };
  });
}
