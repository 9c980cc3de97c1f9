// H.248.1 annex A: the Events, EventBuffer, ObservedEvents, Signals and DigitMap descriptors.
import { COMPLETION_REASONS, SIGNAL_DIRECTIONS, SIGNAL_TYPES } from '../../model/events.js';
import { digitMapName } from '../identifiers.js';
import {
  choice,
  closed,
  embedded,
  emptyIfAbsent,
  field,
  listOf,
  NULL,
  optional,
  record,
  sequence,
  variants,
  withTextOnly,
} from '../notation.js';
import type { Part, RecordType } from '../notation.js';
import { parameterOf } from '../parameters.js';
import { boolean, characters, enumerated, flag, namedBits, twoDigits, uint16, uint32 } from '../primitives.js';
import { eventName, signalName, streamId, timeStamp } from './common.js';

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
