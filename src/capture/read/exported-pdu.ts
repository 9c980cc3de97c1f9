// Wireshark's "Export PDUs": tags that name a dissector and the endpoints, and then that dissector's bytes.
import { PduTag, PORT_TYPES } from '../numbers.js';
import type { Path } from '../payload.js';
import { formatIp } from './ip.js';

export interface ExportedPdu {
  readonly dissector: string;
  readonly path: Path;
  readonly bytes: Buffer;
}

/** Undefined if the bytes end among the tags. */
export function readExportedPdu(bytes: Buffer): ExportedPdu | undefined {
  const tags = new Map<number, Buffer>();
  let at = 0;
  while (!tags.has(PduTag.end)) {
    if (at + 4 > bytes.length) return undefined;
    const end = at + 4 + bytes.readUInt16BE(at + 2);
    tags.set(bytes.readUInt16BE(at), bytes.subarray(at + 4, end));
    at = end;
  }
  const sized = (tag: PduTag, size: number): Buffer | undefined =>
    tags.get(tag)?.length === size ? tags.get(tag) : undefined;
  const address = (ip4: PduTag, ip6: PduTag, port: PduTag): Path['source'] => {
    const octets = sized(ip4, 4) ?? sized(ip6, 16);
    return octets && { ip: formatIp(octets.toString('latin1')), port: (sized(port, 4)?.readUInt32BE() ?? 0) & 0xffff };
  };
  const portType = sized(PduTag.portType, 4)?.readUInt32BE();
  const transport = (['udp', 'tcp', 'sctp'] as const).find((name) => PORT_TYPES[name] === portType);
  const [opc, dpc] = [PduTag.opc, PduTag.dpc].map((tag) => sized(tag, 8)?.readUInt32BE());
  return {
    dissector: tags.get(PduTag.dissector)?.toString('latin1').replaceAll('\0', '') ?? '',
    path: {
      transport: transport === 'sctp' && opc !== undefined ? 'm3ua' : transport,
      ...(opc !== undefined && dpc !== undefined && { opc, dpc }),
      source: address(PduTag.sourceIp4, PduTag.sourceIp6, PduTag.sourcePort),
      destination: address(PduTag.destinationIp4, PduTag.destinationIp6, PduTag.destinationPort),
    },
    bytes: bytes.subarray(at),
  };
}
