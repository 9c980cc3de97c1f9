// H.248.1 annex A, version 3, which contains versions 1 and 2: the shared types and the descriptors.
import { MAX_NAME_LENGTH } from '../../limits.js';
import { COMPLETION_REASONS, SIGNAL_DIRECTIONS, SIGNAL_TYPES } from '../../model/events.js';
import { BUFFER_CONTROLS, MODEM_TYPES, MUX_TYPES, SERVICE_STATES, STREAM_MODES } from '../../model/media.js';
import { digitMapName, ip4Address, ip6Address, itemName, packageName } from '../identifiers.js';
import {
  choice,
  closed,
  embedded,
  emptyIfAbsent,
  field,
  listOf,
  NULL,
  optional,
  optionalPart,
  record,
  sequence,
  variants,
  withTextOnly,
  type Part,
  type RecordType,
} from '../notation.js';
import { parameterOf, property, statisticValues } from '../parameters.js';
import {
  boolean,
  characters,
  eightCharacters,
  enumerated,
  flag,
  integer,
  namedBits,
  octets,
  twoDigits,
  uint16,
  uint32,
} from '../primitives.js';
import { terminationId } from '../termination-id.js';

const port = optional('port', uint16);
const midForms = {
  ip4: closed(field('address', ip4Address), port),
  ip6: closed(field('address', ip6Address), port),
  domain: closed(field('name', characters(1, 255)), port),
  device: field('name', characters(1, MAX_NAME_LENGTH)),
  mtp: field('address', octets(2, 4)),
};
export const mid = record('MId', variants(midForms));
export const serviceChangeAddress = record('ServiceChangeAddress', variants({ port: port.part, ...midForms }));

export const errorBody = closed(field('code', uint16), optional('text', characters()));
export const error = record('ErrorDescriptor', errorBody);

export const timeStamp = record('TimeNotation', closed(field('date', eightCharacters), field('time', eightCharacters)));

export const terminationIds = listOf(terminationId);
export const terminations = field('terminations', terminationIds);
export const properties = listOf(property);
export const streamId = optional('streamId', uint16);

export const eventName = field('name', itemName('events'));
export const signalName = field('name', itemName('signals'));
export const statisticName = itemName('statistics');
export const packageItem = sequence(field('name', packageName), field('version', twoDigits));

const octet = integer(0xff);
const nonStandardIdentifier = variants({
  object: field('oid', octets(1)),
  h221: sequence(
    field('countryCode1', octet),
    field('countryCode2', octet),
    field('extension', octet),
    field('manufacturer', uint16),
  ),
  experimental: field('name', eightCharacters),
});
export const nonStandardData = optional(
  'nonStandardData',
  record(
    'NonStandardData',
    closed(field('identifier', record('NonStandardIdentifier', nonStandardIdentifier)), field('data', octets())),
  ),
);

// The Media, Modem, Mux and Statistics descriptors.

export const streamMode = enumerated(STREAM_MODES);
export const serviceState = enumerated(SERVICE_STATES);

export const statistics = field(
  'statistics',
  listOf(record('StatisticsParameter', closed(field('name', statisticName), optional('values', statisticValues)))),
);

const localControl = record(
  'LocalControlDescriptor',
  sequence(
    optional('mode', streamMode),
    optional('reserveValue', boolean),
    optional('reserveGroup', boolean),
    emptyIfAbsent('properties', properties),
  ),
);

const terminationState = record(
  'TerminationStateDescriptor',
  sequence(
    emptyIfAbsent('properties', properties),
    optional('eventBufferControl', enumerated(BUFFER_CONTROLS)),
    optional('serviceState', serviceState),
  ),
);

export function mediaOf(prefix: string, state: RecordType, parms: Part): Part {
  const stream = record(`${prefix}StreamDescriptor`, closed(field('id', uint16), parms));
  return sequence(
    optional('terminationState', state),
    optionalPart(choice(field('stream', record(`${prefix}StreamParms`, parms)), field('streams', listOf(stream)))),
  );
}

export const media = mediaOf(
  '',
  terminationState,
  sequence(
    optional('localControl', localControl),
    optionalPart(sequence(field('local', listOf(properties)))),
    optionalPart(sequence(field('remote', listOf(properties)))),
    optionalPart(statistics),
  ),
);

export const modem = closed(
  field('types', listOf(enumerated(MODEM_TYPES))),
  emptyIfAbsent('properties', properties),
  nonStandardData,
);

export const mux = sequence(field('type', enumerated(MUX_TYPES)), terminations, nonStandardData);

// The Events, EventBuffer, ObservedEvents, Signals and DigitMap descriptors.

const keepActive = optional('keepActive', boolean);
const eventParameters = emptyIfAbsent('parameters', listOf(parameterOf('events')));

const signal = sequence(
  signalName,
  streamId,
  optional('type', enumerated(SIGNAL_TYPES)),
  optional('duration', uint16),
  optional('notifyCompletion', namedBits(COMPLETION_REASONS)),
  keepActive,
  emptyIfAbsent('parameters', listOf(parameterOf('signals'))),
  optional('direction', enumerated(SIGNAL_DIRECTIONS)),
  optional('requestId', uint32),
  optional('intersignalDelay', uint16),
);
const signalList = closed(field('id', uint16), field('signals', listOf(record('Signal', signal))));
export const signals = listOf(record('SignalRequest', variants({ signal, signalList })));

const digitMapValue = record(
  'DigitMapValue',
  sequence(
    optional('startTimer', twoDigits),
    optional('shortTimer', twoDigits),
    optional('longTimer', twoDigits),
    field('body', characters()),
    optional('durationTimer', twoDigits),
  ),
);
export const digitMap = closed(optional('name', digitMapName), optional('value', digitMapValue));

const eventDigitMap = optional(
  'digitMap',
  record('EventDM', choice(field('name', digitMapName), field('value', digitMapValue))),
);
const embeddedEvents = optional(
  'events',
  embedded(() => secondEvents),
);
const embeddedSignals = optional('signals', signals);
const notifyBehaviour = optional(
  'notifyBehaviour',
  record(
    'NotifyBehaviour',
    variants({ immediate: NULL, regulated: sequence(embeddedEvents, embeddedSignals), never: NULL }),
  ),
);
const resetEvents = optional('resetEvents', flag);

function eventsWith(prefix: string, actions: Part): Part {
  const event = sequence(
    eventName,
    streamId,
    optional('actions', record(`${prefix}RequestedActions`, actions)),
    eventParameters,
  );
  return sequence(
    optional('requestId', uint32),
    emptyIfAbsent('events', listOf(record(`${prefix}RequestedEvent`, event))),
  );
}

const secondEvents: RecordType = record(
  'SecondEventsDescriptor',
  eventsWith(
    'Second',
    withTextOnly(sequence(keepActive, eventDigitMap, embeddedSignals, notifyBehaviour, resetEvents), 'events'),
  ),
);
export const events = eventsWith(
  '',
  sequence(keepActive, eventDigitMap, embeddedEvents, embeddedSignals, notifyBehaviour, resetEvents),
);

export const eventBuffer = field('events', listOf(record('EventSpec', sequence(eventName, streamId, eventParameters))));

export const observedEvents = closed(
  field('requestId', uint32),
  field(
    'events',
    listOf(record('ObservedEvent', sequence(eventName, streamId, eventParameters, optional('timeStamp', timeStamp)))),
  ),
);
