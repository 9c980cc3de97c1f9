// H.248.1 annex A: the Audit descriptor and the individual audit.
import { AUDIT_TOKENS } from '../../model/audit.js';
import { digitMapName, itemName } from '../identifiers.js';
import {
  choice,
  closed,
  emptyIfAbsent,
  field,
  listOf,
  optional,
  optionalPart,
  record,
  sequence,
  variants,
  withTextOnly,
} from '../notation.js';
import { property } from '../parameters.js';
import { flag, namedBits, uint16, uint32 } from '../primitives.js';
import {
  eventName,
  mediaOf,
  packageItem,
  serviceState,
  signalName,
  statisticName,
  streamId,
  streamMode,
} from './descriptors.js';

export const auditedProperties = listOf(
  record('IndAudPropertyParm', sequence(field('name', itemName('properties')), optional('selector', property))),
);

const localControl = record(
  'IndAudLocalControlDescriptor',
  sequence(
    optional('mode', flag),
    optional('reserveValue', flag),
    optional('reserveGroup', flag),
    optional('properties', auditedProperties),
    optional('selectMode', streamMode),
  ),
);

const propertyGroup = record(
  'IndAudLocalRemoteDescriptor',
  sequence(optional('groupId', uint16), field('properties', auditedProperties)),
);

const terminationState = record(
  'IndAudTerminationStateDescriptor',
  sequence(
    emptyIfAbsent('properties', auditedProperties),
    optional('eventBufferControl', flag),
    optional('serviceState', flag),
    optional('selectServiceState', serviceState),
  ),
);

const streamParms = sequence(
  optional('localControl', localControl),
  optional('local', propertyGroup),
  optional('remote', propertyGroup),
  optionalPart(closed(field('statistic', statisticName))),
);

const signal = record('IndAudSignal', sequence(signalName, streamId, optional('requestId', uint32)));
const signalList = record('IndAudSeqSigList', closed(field('id', uint16), optional('signal', signal)));

const item = variants({
  media: mediaOf('IndAud', terminationState, streamParms),
  events: sequence(optional('requestId', uint32), eventName, streamId),
  eventBuffer: withTextOnly(sequence(eventName, streamId), 'parameter'),
  signals: choice(field('signal', signal), field('list', signalList)),
  digitMap: closed(optional('name', digitMapName)),
  statistics: closed(field('name', statisticName)),
  packages: packageItem,
});

export const auditBody = sequence(
  optional('tokens', namedBits(AUDIT_TOKENS)),
  optional('items', listOf(record('IndAuditParameter', item))),
);
export const audit = record('AuditDescriptor', auditBody);
