// Reads and checks the descriptors of an Add, Modify or Move. Nothing changes until all of them have passed.
import { joined } from '../../h248/append.js';
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit } from '../../h248/model/audit.js';
import type { Descriptor } from '../../h248/model/commands.js';
import type { DigitMap, Events, RequestedEvent, Signal, SignalRequest } from '../../h248/model/events.js';
import { streamsOf, type Media, type StreamParms, type TerminationState } from '../../h248/model/media.js';
import { valueText, type Parameter } from '../../h248/model/values.js';
import { named, octetsOf, textOf } from '../../mc/parameters.js';
import { heapBytesOf } from '../../transaction/limits.js';
import { eventsOf, type Capabilities, type TerminationType } from '../capabilities.js';
import type { Termination } from '../state/termination.js';
import { checkChoices } from './choose.js';
import { orRefuse, refuse, refuseIf } from './refusal.js';
import { checkSdpLine, withoutCodecs } from './sdp.js';

export interface Change {
  stream: StreamParms & { id?: number };
  /** Every property of TerminationState, LocalControl and the first alternative of Local. */
  properties: Parameter[];
  state?: TerminationState;
  /** Codecs that the gateway lacks have been taken out of Local or Remote. */
  isNarrowed: boolean;
  digitMap?: DigitMap;
  events?: Events;
  signals?: SignalRequest[];
  audit?: Audit;
  /** What a termination needs to keep the change. `checkedFor` sets it. */
  bytes: number;
}

/** The multimedia dummy codec: ETSI's organisation id, then its type. */
const MUME = '02ff';
const NO_STREAM: StreamParms = {};
const NO_PROPERTIES: Parameter[] = [];

function limited<Item>(items: Item[], { limits }: Capabilities): Item[] {
  refuseIf(limits.checkItems(items.length, 'items in a descriptor'));
  return items;
}

function checkProperties(properties: Parameter[], capabilities: Capabilities): void {
  for (const property of properties) {
    if (property.name.length < 2) checkSdpLine(property);
    else orRefuse(capabilities.property(property.name));
  }
}

function readMedia(change: Change, media: Media, capabilities: Capabilities): void {
  if ((media.streams?.length ?? 0) > 1) refuse(ErrorCode.notImplemented, 'more than one stream');
  const { localControl, local, remote } = (change.stream = streamsOf(media)[0] ?? NO_STREAM);
  const state = media.terminationState?.properties ?? NO_PROPERTIES;
  change.properties = limited(joined(joined(state, localControl?.properties), local?.[0]), capabilities);
  const far = remote && limited(remote.length === 1 ? remote[0]! : remote.flat(), capabilities);
  checkProperties(change.properties, capabilities);
  if (far) checkProperties(far, capabilities);
  if (local && local.length > 1)
    checkProperties(limited(limited(local, capabilities).slice(1).flat(), capabilities), capabilities);
  if (remote) limited(remote, capabilities);
  change.state = media.terminationState;
  // TS 29.232 table C.7.2/2
  if (change.state?.eventBufferControl === 'lockStep')
    refuse(ErrorCode.unsupportedValue, 'EventBufferControl LockStep');
  const { missingCodecs } = capabilities.settings;
  if (missingCodecs.length === 0) return;
  const [near, distant] = [
    local && withoutCodecs(local, missingCodecs),
    remote && withoutCodecs(remote, missingCodecs),
  ];
  change.isNarrowed = near !== local || distant !== remote;
  change.stream = { ...change.stream, local: near, remote: distant };
}

export function readChange(descriptors: Descriptor[], capabilities: Capabilities): Change {
  const change: Change = {
    stream: NO_STREAM,
    properties: NO_PROPERTIES,
    state: undefined,
    isNarrowed: false,
    digitMap: undefined,
    events: undefined,
    signals: undefined,
    audit: undefined,
    bytes: 0,
  };
  for (let index = 0; index < descriptors.length; index++) {
    const descriptor = descriptors[index]!;
    const { kind } = descriptor;
    for (let earlier = 0; earlier < index; earlier++)
      if (descriptors[earlier]!.kind === kind) refuse(ErrorCode.descriptorTwice, kind);
    if (kind === 'media') readMedia(change, descriptor, capabilities);
    else if (kind === 'events') change.events = descriptor;
    else if (kind === 'signals') change.signals = descriptor.signals;
    else if (kind === 'audit') change.audit = descriptor;
    else if (kind === 'digitMap' && !capabilities.settings.mcOnly) change.digitMap = descriptor;
    // Mc uses no event buffer, digit map, modem or multiplex. An empty list of statistics asks for nothing.
    else if (kind !== 'statistics') refuse(ErrorCode.unsupportedDescriptor, kind);
  }
  return change;
}

/** The type of an ephemeral termination follows from its properties. */
export function ephemeralType({ properties }: Change, before?: TerminationType): TerminationType {
  const isAtm = before
    ? before.endsWith('Atm')
    : (textOf(properties, 'BCP/BNCChar')?.startsWith('aal') ?? named(properties, 'annexc/NSAP') !== undefined);
  const side = textOf(properties, 'threegup/interface');
  const isIu =
    side === undefined
      ? (before?.startsWith('iu') ?? named(properties, 'threegiptra/UDport') !== undefined)
      : side === 'ran';
  if (isIu) return isAtm ? 'iuAtm' : 'iuIp';
  return isAtm ? 'nbAtm' : 'nbIp';
}

/** Refuses the properties that cannot go with Bearer Service Characteristics (notes of TS 29.232 table 14.2.41.1). */
function checkExclusions({ properties }: Change): void {
  if (!named(properties, 'annexc/TMR') && !named(properties, 'annexc/USI')) return;
  const bitrate = textOf(properties, 'threegcsden/bitrate');
  const conflict =
    (named(properties, 'threegcsd/plmnbc') && 'a PLMN bearer capability') ??
    (octetsOf(properties, 'annexc/ACodec')?.startsWith(MUME) ? 'the MuMe codec' : undefined) ??
    (bitrate !== undefined && Number(bitrate) !== 64_000 ? 'a bit rate other than 64000' : undefined);
  if (conflict) refuse(ErrorCode.conflictingValues, `Bearer Service Characteristics cannot go with ${conflict}`);
}

function checkedSignals(requests: SignalRequest[], type: TerminationType, capabilities: Capabilities): SignalRequest[] {
  const checked = <Each extends Signal>(signal: Each): Each => {
    const name = orRefuse(capabilities.signal(signal.name, type));
    if (name === 'BT/BIT' && !textOf(signal.parameters, 'BIT')) refuse(ErrorCode.parameterMissing, 'BIT');
    return name === signal.name ? signal : { ...signal, name };
  };
  return limited(requests, capabilities).map((request) =>
    request.kind === 'signal'
      ? checked(request)
      : { ...request, signals: limited(request.signals, capabilities).map(checked) },
  );
}

/** `dd/*` stands for every event of that package that the termination can detect. */
function isEvery({ name }: RequestedEvent): boolean {
  return name.endsWith('/*');
}

function expanded(event: RequestedEvent, type: TerminationType): RequestedEvent[] {
  if (!isEvery(event)) return [event];
  const prefix = event.name.slice(0, -1).toLowerCase();
  const names = eventsOf(type).filter((name) => name.toLowerCase().startsWith(prefix));
  return names.length > 0 ? names.map((name) => ({ ...event, name })) : [event];
}

/** Checks one event. Returns the same object if its name is in the usual letter case and it has no actions. */
function checkedEvent(event: RequestedEvent, type: TerminationType, capabilities: Capabilities): RequestedEvent {
  const { streamId, parameters, actions } = event;
  const name = orRefuse(capabilities.event(event.name, type));
  if (name === event.name && !actions) return event;
  return {
    name,
    streamId,
    parameters,
    actions: actions && {
      ...actions,
      signals: actions.signals && checkedSignals(actions.signals, type, capabilities),
      events: actions.events && checkedEvents(actions.events, type, capabilities),
    },
  };
}

function checkedEvents({ requestId, events }: Events, type: TerminationType, capabilities: Capabilities): Events {
  const check = (event: RequestedEvent): RequestedEvent => checkedEvent(event, type, capabilities);
  if (!limited(events, capabilities).some(isEvery)) return { requestId, events: events.map(check) };
  // The events of a wildcard share its actions. Checking those for each would take exponential time where they nest.
  const all = events.flatMap((event) => {
    const [first, ...others] = expanded(event, type);
    const checked = check(first!);
    return [checked, ...others.map(({ name }) => ({ ...checked, name }))];
  });
  return { requestId, events: limited(all, capabilities) };
}

function bytesOfParameters(parameters: Parameter[] | undefined): number {
  let bytes = 0;
  for (const { name, values } of parameters ?? NO_PROPERTIES) {
    bytes += 120 + name.length;
    for (const value of values) bytes += (typeof value === 'string' ? 32 : 64) + valueText(value).length;
  }
  return bytes;
}

/** Estimates the heap that a termination needs to keep a change. The usual parts have loops of their own, for speed. */
function bytesOfChange({ stream, state, digitMap, events, signals }: Change): number {
  let bytes = bytesOfParameters(stream.localControl?.properties) + bytesOfParameters(state?.properties);
  if (stream.local) for (const group of stream.local) bytes += 50 + bytesOfParameters(group);
  if (stream.remote) for (const group of stream.remote) bytes += 50 + bytesOfParameters(group);
  if (digitMap) bytes += heapBytesOf(digitMap);
  if (events?.events.some(({ actions }) => actions)) bytes += heapBytesOf(events);
  else if (events) for (const { parameters } of events.events) bytes += 150 + bytesOfParameters(parameters);
  if (signals) {
    for (const signal of signals)
      bytes += signal.kind === 'signal' ? 400 + bytesOfParameters(signal.parameters) : 200 + heapBytesOf(signal);
  }
  return bytes;
}

/** Checks the change against a type of termination, and puts every name into its usual letter case. */
export function checkedFor(change: Change, type: Termination['type'], capabilities: Capabilities): Change {
  if (type === 'iuIp') checkExclusions(change);
  checkChoices(change, type, capabilities);
  const checked =
    !change.events && !change.signals
      ? change
      : {
          stream: change.stream,
          properties: change.properties,
          state: change.state,
          isNarrowed: change.isNarrowed,
          digitMap: change.digitMap,
          audit: change.audit,
          events: change.events && checkedEvents(change.events, type, capabilities),
          signals: change.signals && checkedSignals(change.signals, type, capabilities),
          bytes: 0,
        };
  checked.bytes = bytesOfChange(checked);
  return checked;
}
