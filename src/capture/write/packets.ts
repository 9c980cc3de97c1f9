// The IP packets that would carry a payload. Each is given as its parts.
import { padded } from '../../support/padded.js';
import { crc32c } from './crc32c.js';
import { Chunk, IpProtocol } from '../numbers.js';
import type { Flow } from './flows.js';

/** Fits one IP packet with any of our headers. */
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
