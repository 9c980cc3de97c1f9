// H.248.1 annex A: messages, transactions and actions.
import { TOPOLOGY_DIRECTIONS, TOPOLOGY_EXTENSIONS } from '../../model/message.js';
import {
  choice,
  closed,
  emptyIfAbsent,
  field,
  listOf,
  NULL,
  optional,
  record,
  sequence,
  variants,
} from '../notation.js';
import { boolean, enumerated, flag, integer, leaf, octets, uint16, uint32 } from '../primitives.js';
import { reader as r } from '../reader.js';
import { Tag } from '../tag.js';
import { terminationId } from '../termination-id.js';
import { writer as w } from '../writer.js';
import { auditedProperties } from './audit.js';
import { commandReply, commandRequest } from './commands.js';
import { error, mid, properties, streamId } from './descriptors.js';

const direction = enumerated(TOPOLOGY_DIRECTIONS);
const directionOrOneway = leaf<string | undefined>(
  direction.domain,
  direction.tag,
  (scope, owner) => direction.read(scope, owner),
  (tag, name, owner) => direction.write(tag, name ?? 'oneway', owner),
);

const topology = record(
  'TopologyRequest',
  sequence(
    field('from', terminationId),
    field('to', terminationId),
    field('direction', directionOrOneway),
    streamId,
    optional('extension', enumerated(TOPOLOGY_EXTENSIONS)),
  ),
);

const priority = integer(15);
const context = optional(
  'context',
  record(
    'ContextRequest',
    sequence(
      optional('priority', priority),
      optional('emergency', boolean),
      optional('topology', listOf(topology)),
      optional('ieps', boolean),
      optional('properties', properties),
      optional('contextList', listOf(uint32)),
    ),
  ),
);

const contextAudit = record(
  'ContextAttrAuditRequest',
  sequence(
    optional('topology', flag),
    optional('emergency', flag),
    optional('priority', flag),
    optional('ieps', flag),
    optional('properties', auditedProperties),
    optional('selectPriority', priority),
    optional('selectEmergency', boolean),
    optional('selectIeps', boolean),
    optional('selectLogic', record('SelectLogic', variants({ and: NULL, or: NULL }))),
  ),
);

const contextId = field('contextId', uint32);
export const actionRequest = record(
  'ActionRequest',
  closed(contextId, context, optional('contextAudit', contextAudit), field('commands', listOf(commandRequest))),
  'Action',
);
const actionReply = record(
  'ActionReply',
  closed(contextId, optional('error', error), context, emptyIfAbsent('commands', listOf(commandReply))),
  'Action',
);

const id = field('id', uint32);
const segmentationComplete = optional('segmentationComplete', flag);
const ackRange = record('TransactionAck', closed(field('first', uint32), optional('last', uint32)));

export const transaction = record(
  'Transaction',
  variants({
    request: sequence(id, field('actions', listOf(actionRequest))),
    pending: sequence(id),
    reply: sequence(
      id,
      optional('immAckRequired', flag),
      choice(field('error', error), field('actions', listOf(actionReply))),
      optional('segmentNumber', uint16),
      segmentationComplete,
    ),
    ack: field('ranges', listOf(ackRange)),
    segmentReply: sequence(id, field('segmentNumber', uint16), segmentationComplete),
  }),
  'Transaction',
);

const authentication = record(
  'AuthenticationHeader',
  closed(
    field('securityParmIndex', octets(4, 4)),
    field('sequenceNumber', octets(4, 4)),
    field('data', octets(12, 32)),
  ),
);

const version = leaf<number>(
  { of: 'integer', max: 99 },
  Tag.integer,
  (scope) => {
    const start = r.at;
    return r.checkVersion(r.unsigned(scope, 99), start);
  },
  (tag, value) => w.unsigned(tag, value, 99),
);

export const message = record(
  'Message',
  closed(
    optional('authentication', authentication),
    sequence(
      field('version', version),
      field('mid', mid),
      choice(field('error', error), field('transactions', listOf(transaction))),
    ),
  ),
  'Message',
);
