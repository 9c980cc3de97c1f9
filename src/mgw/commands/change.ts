// Reads and checks the descriptors of an Add, Modify or Move. Nothing changes until all of them have passed.
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit } from '../../h248/model/audit.js';
import type { Descriptor } from '../../h248/model/commands.js';
import type { Events, RequestedEvent, Signal, SignalRequest } from '../../h248/model/events.js';
import { streamsOf, type StreamParms } from '../../h248/model/media.js';
import type { Parameter } from '../../h248/model/values.js';
import { named, octetsOf, textOf } from '../../mc/parameters.js';
import { eventsOf, type Capabilities, type TerminationType } from '../capabilities.js';
import type { Termination } from '../termination.js';
import { orRefuse, refuse } from './refusal.js';

export interface Change {
  stream: StreamParms & { id?: number };
  /** Every property of TerminationState, LocalControl and the first alternative of Local. */
  properties: Parameter[];
  events?: Events;
  signals?: SignalRequest[];
  audit?: Audit;
}

/** Bounds what a peer can make one termination hold. */
const MAX_ITEMS = 128;
/** The multimedia dummy codec: ETSI's organisation id, then its type. */
const MUME = '02ff';

function limited<Item>(items: Item[]): Item[] {
  return items.length > MAX_ITEMS
    ? refuse(ErrorCode.outOfResources, `a descriptor has more than ${MAX_ITEMS} items`)
    : items;
}

function joined<Item>(first: Item[], second: Item[] | undefined): Item[] {
  return !second ? first : first.length === 0 ? second : first.concat(second);
}

export function readChange(descriptors: Descriptor[], capabilities: Capabilities): Change {
  const change: Change = { stream: {}, properties: [], events: undefined, signals: undefined, audit: undefined };
  descriptors.forEach((descriptor, index) => {
    if (descriptors.findIndex(({ kind }) => kind === descriptor.kind) < index)
      refuse(ErrorCode.descriptorTwice, descriptor.kind);
    if (descriptor.kind === 'media') {
      if ((descriptor.streams?.length ?? 0) > 1) refuse(ErrorCode.notImplemented, 'more than one stream');
      const { localControl, local, remote } = (change.stream = streamsOf(descriptor)[0] ?? {});
      const state = descriptor.terminationState?.properties ?? [];
      change.properties = limited(joined(joined(state, localControl?.properties), local?.[0]));
      const far = remote && limited(remote.length === 1 ? remote[0]! : remote.flat());
      for (const { name } of joined(change.properties, far)) orRefuse(capabilities.property(name));
    } else if (descriptor.kind === 'events') change.events = descriptor;
    else if (descriptor.kind === 'signals') change.signals = descriptor.signals;
    else if (descriptor.kind === 'audit') change.audit = descriptor;
    // Mc uses no event buffer, digit map, modem or multiplex. An empty list of statistics asks for nothing.
    else if (descriptor.kind !== 'statistics') refuse(ErrorCode.unsupportedDescriptor, descriptor.kind);
  });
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

/** The notes of TS 29.232 table 14.2.41.1: what excludes Bearer Service Characteristics. */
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
  return limited(requests).map((request) =>
    request.kind === 'signal' ? checked(request) : { ...request, signals: limited(request.signals).map(checked) },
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

function checkedEvents({ requestId, events }: Events, type: TerminationType, capabilities: Capabilities): Events {
  const all = limited(events).some(isEvery) ? limited(events.flatMap((event) => expanded(event, type))) : events;
  return {
    requestId,
    events: all.map(({ name, streamId, parameters, actions }) => ({
      name: orRefuse(capabilities.event(name, type)),
      streamId,
      parameters,
      actions: actions && {
        ...actions,
        signals: actions.signals && checkedSignals(actions.signals, type, capabilities),
        events: actions.events && checkedEvents(actions.events, type, capabilities),
      },
    })),
  };
}

/** The change as it applies to a termination of this type, with every name in its usual letter case. */
export function checkedFor(change: Change, type: Termination['type'], capabilities: Capabilities): Change {
  if (type === 'iuIp') checkExclusions(change);
  return {
    stream: change.stream,
    properties: change.properties,
    audit: change.audit,
    events: change.events && checkedEvents(change.events, type, capabilities),
    signals: change.signals && checkedSignals(change.signals, type, capabilities),
  };
}
