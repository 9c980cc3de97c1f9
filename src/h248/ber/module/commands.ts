// H.248.1 annex A: commands and their replies.
import { SERVICE_CHANGE_METHODS } from '../../model/commands.js';
import { profile } from '../identifiers.js';
import {
  choice,
  closed,
  emptyIfAbsent,
  field,
  listOf,
  optional,
  orLegacy,
  record,
  sequence,
  variants,
  withTextOnly,
} from '../notation.js';
import { reason } from '../parameters.js';
import { enumerated, flag, twoDigits, uint32 } from '../primitives.js';
import { reader as r } from '../reader.js';
import { Tag } from '../tag.js';
import { terminationId } from '../termination-id.js';
import { audit, auditBody } from './audit.js';
import {
  digitMap,
  error,
  errorBody,
  eventBuffer,
  events,
  media,
  mid,
  modem,
  mux,
  nonStandardData,
  observedEvents,
  packageItem,
  serviceChangeAddress,
  signals,
  statistics,
  terminationIds,
  terminations,
  timeStamp,
} from './descriptors.js';

const settable = { media, modem, mux, events, eventBuffer, signals: field('signals', signals), digitMap };
const descriptors = listOf(record('AmmDescriptor', variants({ ...settable, audit: auditBody, statistics })));
const packages = field('packages', listOf(record('PackagesItem', packageItem)));
const replyDescriptors = listOf(
  record(
    'AuditReturnParameter',
    variants({ error: errorBody, ...settable, observedEvents, statistics, packages, audit: auditBody }),
  ),
);

const mgcIdToTry = optional('mgcIdToTry', mid);
const address = optional('address', serviceChangeAddress);
const version = optional('version', twoDigits);
const serviceChangeParm = sequence(
  field('method', enumerated(SERVICE_CHANGE_METHODS)),
  address,
  version,
  optional('profile', profile),
  field('reason', reason),
  optional('delay', uint32),
  mgcIdToTry,
  optional('timeStamp', timeStamp),
  nonStandardData,
  optional('info', audit),
  optional('incomplete', flag),
);
const serviceChangeResParm = sequence(
  mgcIdToTry,
  address,
  version,
  optional('profile', profile),
  optional('timeStamp', timeStamp),
);

const termination = field('termination', terminationId);
const ammRequest = sequence(terminations, emptyIfAbsent('descriptors', descriptors));
const auditRequest = sequence(termination, field('audit', audit), optional('terminations', terminationIds));

const command = variants({
  add: ammRequest,
  move: ammRequest,
  modify: ammRequest,
  subtract: sequence(terminations, optional('audit', audit)),
  auditCapability: auditRequest,
  auditValue: auditRequest,
  notify: sequence(
    terminations,
    field('observedEvents', record('ObservedEventsDescriptor', observedEvents)),
    optional('error', error),
  ),
  serviceChange: sequence(
    terminations,
    field('services', record('ServiceChangeParm', withTextOnly(serviceChangeParm, 'extensions'))),
  ),
});

export const commandRequest = record(
  'CommandRequest',
  sequence(command, optional('optional', flag), optional('wildcardReturn', flag)),
  'Command',
);

const ammsReply = sequence(terminations, optional('descriptors', replyDescriptors));
const contextTerminations = field('contextTerminations', terminationIds);
const auditResult = emptyIfAbsent('descriptors', replyDescriptors);
const auditReply = orLegacy(
  choice(
    contextTerminations,
    field('error', error),
    closed(termination, auditResult),
    sequence(terminations, auditResult),
  ),
  // In RFC 3015, [0] is one id, which starts with a context tag. Later it is a list of ids, each a SEQUENCE.
  (scope) => r.peekInside(scope, 1) === Tag.context && r.peekInside(scope, 2) >= Tag.context,
  sequence(termination, choice(contextTerminations, auditResult.part)),
);

export const commandReply = record(
  'CommandReply',
  variants({
    add: ammsReply,
    move: ammsReply,
    modify: ammsReply,
    subtract: ammsReply,
    auditCapability: auditReply,
    auditValue: auditReply,
    notify: sequence(terminations, optional('error', error)),
    serviceChange: sequence(
      terminations,
      choice(field('error', error), field('services', record('ServiceChangeResParm', serviceChangeResParm))),
    ),
  }),
  'Command',
);
