import { padded } from '../../support/padded.js';
import { PduTag, PORT_TYPES } from '../numbers.js';
import type { M3uaData } from '../read/m3ua.js';
import type { Flow } from './flows.js';

function tag(type: PduTag, value: Uint8Array | number): Buffer {
  const size = typeof value === 'number' ? 4 : padded(value.length);
  const bytes = Buffer.alloc(4 + size);
  bytes.writeUInt16BE(type, 0);
  bytes.writeUInt16BE(size, 2);
  if (typeof value === 'number') bytes.writeUInt32BE(value, 4);
  else bytes.set(value, 4);
  return bytes;
}

function tagsOf(dissector: string, transport: keyof typeof PORT_TYPES, flow: Flow): Buffer {
  const { addresses, isIp6 } = flow;
  return Buffer.concat([
    tag(PduTag.dissector, Buffer.from(dissector)),
    tag(isIp6 ? PduTag.sourceIp6 : PduTag.sourceIp4, addresses.subarray(0, addresses.length / 2)),
    tag(isIp6 ? PduTag.destinationIp6 : PduTag.destinationIp4, addresses.subarray(addresses.length / 2)),
    tag(PduTag.portType, PORT_TYPES[transport]),
    tag(PduTag.sourcePort, flow.sourcePort),
    tag(PduTag.destinationPort, flow.destinationPort),
  ]);
}

const END = tag(PduTag.end, Buffer.alloc(0));
const ITU_STANDARD = 1;

function pointCodeTag(type: PduTag, pointCode: number, networkIndicator: number): Buffer {
  const value = Buffer.alloc(8);
  value.writeUInt32BE(pointCode, 0);
  value.writeUInt16BE(ITU_STANDARD, 4);
  value[6] = networkIndicator;
  return tag(type, value);
}

/** `label` is for a message that was taken out of M3UA. */
export function exportedPdu(
  dissector: string,
  transport: keyof typeof PORT_TYPES,
  flow: Flow,
  bytes: Uint8Array,
  label?: M3uaData,
): Uint8Array[] {
  // A pooled buffer that is kept would keep its whole pool.
  const tags = ((flow.tags ??= {})[dissector] ??= Uint8Array.from(tagsOf(dissector, transport, flow)));
  if (!label) return [tags, END, bytes];
  const { opc, dpc, networkIndicator } = label;
  return [
    tags,
    pointCodeTag(PduTag.opc, opc, networkIndicator),
    pointCodeTag(PduTag.dpc, dpc, networkIndicator),
    END,
    bytes,
  ];
}
