// H.248.1 annex A: the Media, Modem, Mux and Statistics descriptors.
import { BUFFER_CONTROLS, MODEM_TYPES, MUX_TYPES, SERVICE_STATES, STREAM_MODES } from '../../model/media.js';
import { choice, closed, emptyIfAbsent, field, listOf, optional, optionalPart, record, sequence } from '../notation.js';
import type { Part, RecordType } from '../notation.js';
import { statisticValues } from '../parameters.js';
import { boolean, enumerated, uint16 } from '../primitives.js';
import { nonStandardData, properties, statisticName, terminations } from './common.js';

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
