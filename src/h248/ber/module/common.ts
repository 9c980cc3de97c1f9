// H.248.1 annex A, version 3, which contains versions 1 and 2: the types that the rest of the module shares.
import { MAX_NAME_LENGTH } from '../../limits.js';
import { ip4Address, ip6Address, itemName, packageName } from '../identifiers.js';
import { closed, field, listOf, optional, record, sequence, variants } from '../notation.js';
import { property } from '../parameters.js';
import { characters, eightCharacters, integer, octets, twoDigits, uint16 } from '../primitives.js';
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
