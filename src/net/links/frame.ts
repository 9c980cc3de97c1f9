import type { Address } from '../../support/address.js';
import { DATA_OVERHEAD, labelFor, usualSls, writeData } from '../m3ua/data.js';
import type { EndSpec } from './link-end.js';
import { TPKT_HEADER, writeTpkt } from './tpkt.js';

/** What an end puts on the wire for a message, as new bytes. */
export function frameFor(spec: EndSpec, message: Uint8Array, to: Address): Uint8Array {
  if (spec.transport === 'tcp') return writeTpkt(message, new Uint8Array(TPKT_HEADER + message.length));
  if (spec.transport !== 'm3ua') return new Uint8Array(message);
  const label = labelFor(spec, to);
  return writeData(label, usualSls(label), message, new Uint8Array(DATA_OVERHEAD + message.length));
}
