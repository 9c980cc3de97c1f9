import { asBuffer } from '../../h248/buffers.js';
import { streamFramingOf } from '../../net/links/framing.js';
import { padded } from '../../net/m3ua/message.js';
import { TRAITS } from '../../net/transport.js';
import { VERSION } from '../../support/package-info.js';
import { Block, BYTE_ORDER_MAGIC, H248_PORTS, LinkType, PduTag, PORT_TYPES } from '../numbers.js';
import type { WirePayload } from '../payload.js';
import { readM3ua, type M3uaData } from '../read/m3ua.js';
import { likenessToH248 } from '../read/recognition.js';
import { Flows, maxDatagramBytes, sctpPackets, tcpPackets, udpPacket, type Flow } from './packets.js';

const SNAP_LENGTH = 262_144;
const APPLICATION_OPTION = 4;

/** The caller fills in the body from offset 8. The padding is already zeroed. */
function block(type: Block, bodySize: number): Buffer {
  const size = 12 + padded(bodySize);
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeUInt32LE(0, size - 8);
  bytes.writeUInt32LE(type, 0);
  bytes.writeUInt32LE(size, 4);
  bytes.writeUInt32LE(size, size - 4);
  return bytes;
}

function sectionBlock(application: string): Buffer {
  const bytes = block(Block.section, 24 + padded(application.length));
  bytes.fill(0, 8, bytes.length - 4);
  bytes.writeUInt32LE(BYTE_ORDER_MAGIC, 8);
  bytes.writeUInt16LE(1, 12); // version 1.0
  bytes.writeBigInt64LE(-1n, 16); // the section's length is not known
  bytes.writeUInt16LE(APPLICATION_OPTION, 24);
  bytes.writeUInt16LE(application.length, 26);
  bytes.write(application, 28, 'latin1');
  return bytes;
}

function interfaceBlock(linkType: LinkType): Buffer {
  const bytes = block(Block.interface, 8);
  bytes.writeUInt32LE(linkType, 8);
  bytes.writeUInt32LE(SNAP_LENGTH, 12);
  return bytes;
}

function packetBlock(interfaceIndex: number, epochMs: number, parts: readonly Uint8Array[]): Buffer {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  const bytes = block(Block.enhancedPacket, 20 + size);
  const microseconds = Math.max(0, Math.round(epochMs * 1000));
  bytes.writeUInt32LE(interfaceIndex, 8);
  bytes.writeUInt32LE(Math.floor(microseconds / 2 ** 32), 12);
  bytes.writeUInt32LE(microseconds % 2 ** 32, 16);
  bytes.writeUInt32LE(size, 20);
  bytes.writeUInt32LE(size, 24);
  let at = 28;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

function tag(type: PduTag, value: Uint8Array | number): Buffer {
  const size = typeof value === 'number' ? 4 : padded(value.length);
  const bytes = Buffer.alloc(4 + size);
  bytes.writeUInt16BE(type, 0);
  bytes.writeUInt16BE(size, 2);
  if (typeof value === 'number') bytes.writeUInt32BE(value, 4);
  else bytes.set(value, 4);
  return bytes;
}

function tagsOf(dissector: string, protocol: keyof typeof PORT_TYPES, flow: Flow): Buffer {
  const { addresses, isIp6 } = flow;
  return Buffer.concat([
    tag(PduTag.dissector, Buffer.from(dissector)),
    tag(isIp6 ? PduTag.sourceIp6 : PduTag.sourceIp4, addresses.subarray(0, addresses.length / 2)),
    tag(isIp6 ? PduTag.destinationIp6 : PduTag.destinationIp4, addresses.subarray(addresses.length / 2)),
    tag(PduTag.portType, PORT_TYPES[protocol]),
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
function exportedPdu(
  dissector: string,
  protocol: keyof typeof PORT_TYPES,
  flow: Flow,
  bytes: Uint8Array,
  label?: M3uaData,
): Uint8Array[] {
  // The tags are copied, because caching a pooled buffer would keep its whole pool alive.
  const tags = ((flow.tags ??= {})[dissector] ??= Uint8Array.from(tagsOf(dissector, protocol, flow)));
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

const APPLICATION = `mcstorm ${VERSION}`;

function ppidOf({ transport, ppid }: WirePayload): number {
  return ppid ?? TRAITS[transport].ppid;
}

/** Wireshark's BER dissector gets port 2945 and M3UA, and hands text on only if it starts with `MEGACO`. */
function failsInBerDissector(message: Uint8Array): boolean {
  if (message[0] === 0x30 || message[0] === 0x4d) return false;
  return message[0] === 0x21 || likenessToH248(asBuffer(message)) === 'yes';
}

/** Wireshark picks a dissector by the PPID, or else by the lower port. */
function isRecognisedByWireshark(payload: WirePayload, message: Uint8Array): boolean {
  const { protocol, framing, ppid, ports } = TRAITS[payload.transport];
  const port = Math.min(payload.source.port, payload.destination.port);
  if (protocol === 'sctp') return ppidOf(payload) === ppid || (ppidOf(payload) === 0 && port === ports.text);
  if (protocol === 'tcp' && framing !== 'tpkt') return false;
  return port === H248_PORTS.text || (port === H248_PORTS.ber && !failsInBerDissector(message));
}

/** The payload as an exported PDU, if Wireshark would not dissect it as a packet. */
function exported(payload: WirePayload, flow: Flow): Uint8Array[] | undefined {
  const { transport, bytes } = payload;
  const { protocol, framing } = TRAITS[transport];
  if (framing === 'm3ua') {
    const data = readM3ua(asBuffer(bytes));
    if (typeof data === 'object' && failsInBerDissector(data.bytes))
      return exportedPdu('megaco', 'sctp', flow, data.bytes, data);
    return isRecognisedByWireshark(payload, bytes) ? undefined : exportedPdu('m3ua', protocol, flow, bytes);
  }
  const streamFraming = streamFramingOf(transport);
  // A broken frame is not a PDU, so it is written as a TCP segment.
  if (streamFraming && !streamFraming.isOneFrame(bytes)) return undefined;
  const message = streamFraming ? bytes.subarray(streamFraming.header) : bytes;
  const fits = protocol !== 'udp' || bytes.length <= maxDatagramBytes(flow);
  if (fits && isRecognisedByWireshark(payload, message)) return undefined;
  return exportedPdu(message[0] === 0x30 ? 'h248' : 'megaco', protocol, flow, message);
}

/**
 * Writes pcapng that Wireshark dissects with no settings. A payload becomes IP packets where its port or PPID tells
 * Wireshark what it is. Any other becomes an exported PDU, which names the dissector beside the real endpoints.
 */
export class CaptureWriter {
  private readonly flows = new Flows();
  private readonly linkTypes: LinkType[] = [];

  /** Returns the file's next blocks. The first call includes the file header. */
  blocksOf(payload: WirePayload): Buffer {
    const flow = this.flows.of(payload);
    const pdu = exported(payload, flow);
    const blocks: Buffer[] = [];
    const index = this.interfaceFor(pdu ? LinkType.exportedPdu : LinkType.raw, blocks);
    for (const packet of pdu ? [pdu] : this.packets(payload, flow))
      blocks.push(packetBlock(index, payload.time, packet));
    return blocks.length === 1 ? blocks[0]! : Buffer.concat(blocks);
  }

  /** Makes the next blocks begin with a file header. They can start a new file, or follow the earlier ones. */
  beginSection(): void {
    this.linkTypes.length = 0;
  }

  private packets(payload: WirePayload, flow: Flow): Uint8Array[][] {
    const { transport, bytes, stream = 0 } = payload;
    const { protocol } = TRAITS[transport];
    if (protocol === 'udp') return [udpPacket(flow, bytes)];
    return protocol === 'tcp' ? tcpPackets(flow, bytes) : sctpPackets(flow, bytes, stream, ppidOf(payload));
  }

  /** Only link types that are used are declared, because libpcap reads no file that has two. */
  private interfaceFor(linkType: LinkType, blocks: Buffer[]): number {
    if (this.linkTypes.length === 0) blocks.push(sectionBlock(APPLICATION));
    if (!this.linkTypes.includes(linkType)) {
      this.linkTypes.push(linkType);
      blocks.push(interfaceBlock(linkType));
    }
    return this.linkTypes.indexOf(linkType);
  }
}

export function captureOf(payloads: Iterable<WirePayload>): Buffer {
  const writer = new CaptureWriter();
  const blocks = Array.from(payloads, (payload) => writer.blocksOf(payload));
  return Buffer.concat(blocks.length > 0 ? blocks : [sectionBlock(APPLICATION), interfaceBlock(LinkType.raw)]);
}
