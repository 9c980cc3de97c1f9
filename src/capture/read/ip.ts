import { formatIp4, formatIp6 } from '../../h248/ip-address.js';
import type { Transport } from '../../net/transport.js';
import { IpProtocol } from '../numbers.js';
import type { Endpoints } from '../payload.js';
import type { Findings, Frame } from './findings.js';

/** What an IP packet carries. The addresses are their octets as characters, which makes them cheap keys. */
export interface Packet {
  readonly frame: Frame;
  readonly from: string;
  readonly to: string;
  readonly protocol: number;
  /** May be fewer than `size`, if the frame is cut off. */
  readonly bytes: Buffer;
  readonly size: number;
  readonly fragment?: { readonly id: number; readonly offset: number; readonly isLast: boolean };
}

const IP4_HEADER_BYTES = 20;
const IP6_HEADER_BYTES = 40;
const MAX_NAMES = 4096;
const ip6Names = new Map<string, string>();

export function formatIp(octets: string): string {
  if (octets.length === 4) return formatIp4(Buffer.from(octets, 'latin1').readUInt32BE());
  if (ip6Names.size >= MAX_NAMES) ip6Names.clear();
  if (!ip6Names.has(octets)) ip6Names.set(octets, formatIp6(Buffer.from(octets, 'latin1')));
  return ip6Names.get(octets)!;
}

/** UDP, TCP and SCTP all start with the two ports. */
export function endpointsOf({ from, to, bytes }: Packet, transport: Transport): Endpoints {
  return {
    transport,
    source: { ip: formatIp(from), port: bytes.readUInt16BE(0) },
    destination: { ip: formatIp(to), port: bytes.readUInt16BE(2) },
  };
}

/** One direction of a flow. */
export function flowOf({ from, to, bytes }: Packet, isReversed = false): string {
  const [source, destination] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  return isReversed ? `${to}${from}${destination} ${source}` : `${from}${to}${source} ${destination}`;
}

/** The same for both directions. */
export function conversationOf(packet: Packet): string {
  const { from, to, bytes } = packet;
  return flowOf(packet, from === to ? bytes.readUInt16BE(0) > bytes.readUInt16BE(2) : from > to);
}

/** A sender that leaves segmentation to its network card writes 0 for the length. */
function sizeWhenOffloaded({ wireSize, capturedSize }: Frame, bytes: Buffer): number {
  return bytes.length + Math.max(0, wireSize - capturedSize);
}

function readIp4(frame: Frame, bytes: Buffer, findings: Findings): Packet | void {
  const start = (bytes[0]! & 0x0f) * 4;
  if (bytes.length < Math.max(start, IP4_HEADER_BYTES)) return findings.endsIn(frame, 'its IPv4 header');
  const end = bytes.readUInt16BE(2) || sizeWhenOffloaded(frame, bytes);
  if (start < IP4_HEADER_BYTES || end < start) return findings.fault(frame, 'its IPv4 header has impossible lengths');
  const field = bytes.readUInt16BE(6);
  return {
    frame,
    from: bytes.toString('latin1', 12, 16),
    to: bytes.toString('latin1', 16, 20),
    protocol: bytes[9]!,
    bytes: bytes.subarray(start, end),
    size: end - start,
    fragment:
      field & 0x3fff
        ? { id: bytes.readUInt16BE(4), offset: (field & 0x1fff) * 8, isLast: !(field & 0x2000) }
        : undefined,
  };
}

function readIp6(frame: Frame, bytes: Buffer, findings: Findings): Packet | void {
  if (bytes.length < IP6_HEADER_BYTES) return findings.endsIn(frame, 'its IPv6 header');
  const size = bytes.readUInt16BE(4) || sizeWhenOffloaded(frame, bytes) - IP6_HEADER_BYTES;
  return {
    frame,
    from: bytes.toString('latin1', 8, 24),
    to: bytes.toString('latin1', 24, IP6_HEADER_BYTES),
    protocol: bytes[6]!,
    bytes: bytes.subarray(IP6_HEADER_BYTES, IP6_HEADER_BYTES + size),
    size,
  };
}

export function readIp(frame: Frame, bytes: Buffer, findings: Findings): Packet | void {
  const version = bytes[0]! >> 4;
  if (version === 4) return readIp4(frame, bytes, findings);
  return version === 6 ? readIp6(frame, bytes, findings) : findings.fault(frame, `its IP version is ${version}`);
}

function extensionSize(protocol: number, length: number): number {
  if (protocol === IpProtocol.fragment) return 8;
  if (protocol === IpProtocol.authentication) return (length + 2) * 4;
  const isOptions = protocol === IpProtocol.hopByHop || protocol === IpProtocol.destinationOptions;
  return isOptions || protocol === IpProtocol.routing ? (length + 1) * 8 : 0;
}

/** Passes extension headers, as far as the transport or a fragment's data. Undefined if the bytes end in one. */
export function pastExtensions(first: Packet): Packet | undefined {
  let packet = first;
  while (!packet.fragment) {
    const { protocol, bytes } = packet;
    const size = extensionSize(protocol, bytes[1] ?? 0);
    if (size === 0) break;
    if (size > bytes.length) return undefined;
    const field = protocol === IpProtocol.fragment ? bytes.readUInt16BE(2) & 0xfff9 : 0;
    const fragment = field ? { id: bytes.readUInt32BE(4), offset: field & 0xfff8, isLast: !(field & 1) } : undefined;
    packet = { ...packet, protocol: bytes[0]!, bytes: bytes.subarray(size), size: packet.size - size, fragment };
  }
  return packet;
}
