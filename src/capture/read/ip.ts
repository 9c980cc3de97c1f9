import { formatIp4, formatIp6 } from '../../h248/ip-address.js';
import type { Transport } from '../../net/transport.js';
import { IpProtocol } from '../numbers.js';
import type { Endpoints } from '../payload.js';
import {
  BoundedTable,
  detached,
  fingerprint,
  insertSorted,
  OVERHEAD_BYTES,
  RecentSet,
  type TableEntry,
} from './memory.js';
import type { ReadResults, Frame } from './results.js';

/** An IP packet's payload. The addresses are octets in a string, which makes them cheap keys. */
export interface Packet {
  readonly frame: Frame;
  readonly from: string;
  readonly to: string;
  readonly protocol: number;
  /** These are fewer than `size` if the frame is cut off. */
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

/** Returns a key for one direction of a flow. */
export function flowOf({ from, to, bytes }: Packet, isReversed = false): string {
  const [source, destination] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2)];
  return isReversed ? `${to}${from}${destination} ${source}` : `${from}${to}${source} ${destination}`;
}

/** Returns a key that both directions share. */
export function conversationOf(packet: Packet): string {
  const { from, to, bytes } = packet;
  return flowOf(packet, from === to ? bytes.readUInt16BE(0) > bytes.readUInt16BE(2) : from > to);
}

/** A sender that leaves segmentation to its network card writes 0 for the length. */
function sizeWhenOffloaded({ wireSize, capturedSize }: Frame, bytes: Buffer): number {
  return bytes.length + Math.max(0, wireSize - capturedSize);
}

function readIp4(frame: Frame, bytes: Buffer, results: ReadResults): Packet | void {
  const start = (bytes[0]! & 0x0f) * 4;
  if (bytes.length < Math.max(start, IP4_HEADER_BYTES)) return results.endsIn(frame, 'its IPv4 header');
  const end = bytes.readUInt16BE(2) || sizeWhenOffloaded(frame, bytes);
  if (start < IP4_HEADER_BYTES || end < start) return results.fault(frame, 'its IPv4 header has impossible lengths');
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

function readIp6(frame: Frame, bytes: Buffer, results: ReadResults): Packet | void {
  if (bytes.length < IP6_HEADER_BYTES) return results.endsIn(frame, 'its IPv6 header');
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

export function readIp(frame: Frame, bytes: Buffer, results: ReadResults): Packet | void {
  const version = bytes[0]! >> 4;
  if (version === 4) return readIp4(frame, bytes, results);
  return version === 6 ? readIp6(frame, bytes, results) : results.fault(frame, `its IP version is ${version}`);
}

function extensionSize(protocol: number, length: number): number {
  if (protocol === IpProtocol.fragment) return 8;
  if (protocol === IpProtocol.authentication) return (length + 2) * 4;
  const isOptions = protocol === IpProtocol.hopByHop || protocol === IpProtocol.destinationOptions;
  return isOptions || protocol === IpProtocol.routing ? (length + 1) * 8 : 0;
}

/** Skips extension headers, up to the transport header or a fragment's data. Undefined if the bytes end in one. */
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

const BUDGET_BYTES = 16 * 2 ** 20;
/** After this time an id belongs to another datagram (RFC 8200 4.5). */
const LIFETIME_SECONDS = 60;
/** The largest datagram has this many fragments of the smallest size. */
const MAX_PIECES = 8192;

interface Piece {
  readonly offset: number;
  readonly bytes: Buffer;
}

/** `packet` holds the unbroken start of the datagram, which may be empty. */
type OnIncomplete = (packet: Packet) => void;

class Datagram implements TableEntry {
  weight = 0;
  /** False while all its fragments are duplicates, in which case no message is lost if it stays incomplete. */
  hasNewFragment = false;
  private readonly pieces: Piece[] = [];
  private held = 0;
  private size = Infinity;

  constructor(
    private first: Packet,
    private readonly onIncomplete: OnIncomplete,
  ) {}

  /** Returns false if the fragment must belong to another datagram with the same id. */
  accepts({ frame, bytes, size }: Packet, offset: number, isLast: boolean): boolean {
    const age = (frame.time?.seconds ?? NaN) - (this.first.frame.time?.seconds ?? NaN);
    if (Math.abs(age) > LIFETIME_SECONDS || this.pieces.length >= MAX_PIECES) return false;
    if (this.size < Infinity && (isLast ? offset + size !== this.size : offset + size > this.size)) return false;
    const twin = this.pieces.findLast((piece) => piece.offset === offset);
    return twin?.bytes.length !== bytes.length || twin.bytes.equals(bytes);
  }

  /** Returns the datagram once it is complete. */
  add(packet: Packet, offset: number, isLast: boolean): Packet | undefined {
    const bytes = detached(packet.bytes);
    insertSorted(this.pieces, { offset, bytes });
    this.held += bytes.length;
    this.weight += bytes.length + OVERHEAD_BYTES;
    if (isLast) this.size = offset + packet.size;
    // In IPv6 only the first fragment need name the protocol.
    if (offset === 0 || this.pieces.length === 1) this.first = { ...packet, bytes };
    return this.held >= this.size && this.unbroken() >= this.size ? this.joined(packet, this.size) : undefined;
  }

  close(): void {
    if (this.hasNewFragment) this.onIncomplete(this.joined(this.first, this.unbroken()));
  }

  private unbroken(): number {
    let end = 0;
    for (const { offset, bytes } of this.pieces) {
      if (offset > end) break;
      end = Math.max(end, offset + bytes.length);
    }
    return end;
  }

  private joined({ frame }: Packet, size: number): Packet {
    const bytes = Buffer.alloc(size);
    for (const piece of this.pieces) if (piece.offset < size) piece.bytes.copy(bytes, piece.offset);
    return { ...this.first, frame, bytes, size, fragment: undefined };
  }
}

/** Reassembles IPv4 and IPv6 fragments, which may be reordered or duplicated. */
export class IpFragments {
  private readonly datagrams = new BoundedTable<Datagram>(BUDGET_BYTES);
  private readonly seen = new RecentSet<number>(16_384);

  constructor(private readonly onIncomplete: OnIncomplete) {}

  add(packet: Packet): Packet | undefined {
    const { id, offset, isLast } = packet.fragment!;
    const key = `${packet.from}${packet.to}${id} ${packet.from.length === 4 ? packet.protocol : ''}`;
    if (this.datagrams.get(key)?.accepts(packet, offset, isLast) === false) this.datagrams.close(key);
    const datagram = this.datagrams.get(key) ?? new Datagram(packet, this.onIncomplete);
    if (!this.seen.add(fingerprint(key, offset, packet.bytes))) datagram.hasNewFragment = true;
    const whole = datagram.add(packet, offset, isLast);
    if (whole) this.datagrams.forget(key);
    else this.datagrams.keep(key, datagram);
    return whole;
  }

  end(): void {
    this.datagrams.closeAll();
  }
}
