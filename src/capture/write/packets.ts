// Builds the IP packets that would carry a payload. Each packet is a list of its parts.
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import { padded } from '../../net/m3ua/message.js';
import { TRAITS } from '../../net/transport.js';
import { isIp6, type Address } from '../../support/address.js';
import { Chunk, IpProtocol } from '../numbers.js';
import type { Endpoints } from '../payload.js';

/** Beyond this all flows are forgotten, and Wireshark then flags the sequence numbers of those that continue. */
const MAX_FLOWS = 2 ** 19;
const IP4_MAPPED = Buffer.from('00000000000000000000ffff', 'hex');

/** One direction between two endpoints. Its sequence numbers and tags are made up, since the kernel hides the real ones. */
export class Flow {
  reverse!: Flow;
  ipId = 0;
  /** TCP's sequence number, or SCTP's TSN. */
  sequence = 1;
  streamSequences: Map<number, number> | undefined = undefined;
  /** The cached tags of its exported PDUs, by dissector. */
  tags: Record<string, Uint8Array> | undefined = undefined;

  constructor(
    /** The source's octets, then the destination's. */
    readonly addresses: Buffer,
    readonly sourcePort: number,
    readonly destinationPort: number,
    /** SCTP's verification tag, by which Wireshark tells associations with the same ports apart. */
    readonly tag: number,
  ) {}

  get isIp6(): boolean {
    return this.addresses.length > 8;
  }
}

function octetsOf({ ip }: Address, asIp6: boolean): Buffer {
  if (isIp6(ip)) return parseIp6(ip.replace(/%.*/, '')) ?? Buffer.alloc(16);
  const octets = Buffer.alloc(4);
  octets.writeUInt32BE(Math.max(0, parseIp4(ip)));
  return asIp6 ? Buffer.concat([IP4_MAPPED, octets]) : octets;
}

export class Flows {
  private readonly flows = new Map<string, Flow>();
  private tags = 0;

  of({ transport, source, destination }: Endpoints): Flow {
    const { protocol } = TRAITS[transport];
    const keyOf = (from: Address, to: Address): string => `${protocol} ${from.ip} ${from.port} ${to.ip} ${to.port}`;
    const known = this.flows.get(keyOf(source, destination));
    if (known) return known;
    if (this.flows.size >= MAX_FLOWS) this.flows.clear();
    const open = (from: Address, to: Address): Flow => {
      const asIp6 = isIp6(from.ip) || isIp6(to.ip);
      const addresses = Buffer.alloc(asIp6 ? 32 : 8, Buffer.concat([octetsOf(from, asIp6), octetsOf(to, asIp6)]));
      const flow = new Flow(addresses, from.port, to.port, ++this.tags);
      this.flows.set(keyOf(from, to), flow);
      return flow;
    };
    const reverse = open(destination, source);
    const flow = open(source, destination);
    [flow.reverse, reverse.reverse] = [reverse, flow];
    return flow;
  }
}

const TABLE = Int32Array.from({ length: 256 }, (_, octet) => {
  let crc = octet;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

/** SCTP's checksum (RFC 4960 appendix B). */
function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = TABLE[(crc ^ bytes[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** This much fits one IP packet with any of our headers. */
const MAX_PIECE_BYTES = 65_000;
const HOP_LIMIT = 64;
const DONT_FRAGMENT = 0x4000;
const PUSH_AND_ACK = 0x18;

function sumOf(bytes: Uint8Array): number {
  let sum = 0;
  let at = 0;
  for (; at + 1 < bytes.length; at += 2) sum += (bytes[at]! << 8) | bytes[at + 1]!;
  return at < bytes.length ? sum + (bytes[at]! << 8) : sum;
}

/** The one's complement of the one's complement sum (RFC 1071). */
function checksumOf(sum: number): number {
  return 0xffff - (sum % 0xffff || 0xffff);
}

function zeros(size: number): Buffer {
  return Buffer.allocUnsafe(size).fill(0);
}

function ipHeader(flow: Flow, protocol: IpProtocol, size: number): Buffer {
  const header = zeros(flow.isIp6 ? 40 : 20);
  header.set(flow.addresses, header.length - flow.addresses.length);
  if (flow.isIp6) {
    header[0] = 0x60;
    header.writeUInt16BE(size, 4);
    header[6] = protocol;
    header[7] = HOP_LIMIT;
  } else {
    header[0] = 0x45;
    header.writeUInt16BE(header.length + size, 2);
    header.writeUInt16BE(flow.ipId++ & 0xffff, 4);
    header.writeUInt16BE(DONT_FRAGMENT, 6);
    header[8] = HOP_LIMIT;
    header[9] = protocol;
    header.writeUInt16BE(checksumOf(sumOf(header)), 10);
  }
  return header;
}

function withPorts(flow: Flow, size: number): Buffer {
  const header = zeros(size);
  header.writeUInt16BE(flow.sourcePort, 0);
  header.writeUInt16BE(flow.destinationPort, 2);
  return header;
}

function transportChecksum(flow: Flow, protocol: IpProtocol, header: Buffer, bytes: Uint8Array): number {
  return checksumOf(sumOf(flow.addresses) + protocol + header.length + bytes.length + sumOf(header) + sumOf(bytes));
}

function piecesOf(bytes: Uint8Array): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += MAX_PIECE_BYTES) pieces.push(bytes.subarray(at, at + MAX_PIECE_BYTES));
  return pieces;
}

export function maxDatagramBytes(flow: Flow): number {
  return flow.isIp6 ? 65_527 : 65_507;
}

export function udpPacket(flow: Flow, bytes: Uint8Array): Uint8Array[] {
  const header = withPorts(flow, 8);
  header.writeUInt16BE(header.length + bytes.length, 4);
  header.writeUInt16BE(transportChecksum(flow, IpProtocol.udp, header, bytes) || 0xffff, 6);
  return [ipHeader(flow, IpProtocol.udp, header.length + bytes.length), header, bytes];
}

export function tcpPackets(flow: Flow, bytes: Uint8Array): Uint8Array[][] {
  return piecesOf(bytes).map((piece) => {
    const header = withPorts(flow, 20);
    header.writeUInt32BE(flow.sequence, 4);
    header.writeUInt32BE(flow.reverse.sequence, 8);
    header[12] = (header.length / 4) << 4;
    header[13] = PUSH_AND_ACK;
    header.writeUInt16BE(0xffff, 14); // the window
    header.writeUInt16BE(transportChecksum(flow, IpProtocol.tcp, header, piece), 16);
    flow.sequence = (flow.sequence + piece.length) >>> 0;
    return [ipHeader(flow, IpProtocol.tcp, header.length + piece.length), header, piece];
  });
}

export function sctpPackets(flow: Flow, bytes: Uint8Array, stream: number, ppid: number): Uint8Array[][] {
  const sequences = (flow.streamSequences ??= new Map<number, number>());
  const streamSequence = sequences.get(stream) ?? 0;
  sequences.set(stream, (streamSequence + 1) & 0xffff);
  return piecesOf(bytes).map((piece, index, { length }) => {
    const packet = withPorts(flow, 28 + padded(piece.length));
    packet.writeUInt32BE(flow.tag, 4);
    packet[13] = (index === 0 ? Chunk.beginningFlag : 0) | (index === length - 1 ? Chunk.endingFlag : 0);
    packet.writeUInt16BE(16 + piece.length, 14);
    packet.writeUInt32BE(flow.sequence, 16);
    packet.writeUInt16BE(stream, 20);
    packet.writeUInt16BE(streamSequence, 22);
    packet.writeUInt32BE(ppid, 24);
    packet.set(piece, 28);
    packet.writeUInt32LE(crc32c(packet), 8);
    flow.sequence = (flow.sequence + 1) >>> 0;
    return [ipHeader(flow, IpProtocol.sctp, packet.length), packet];
  });
}
