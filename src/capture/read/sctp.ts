import { padded } from '../../net/m3ua/message.js';
import { TRAITS } from '../../net/transport.js';
import { Chunk } from '../numbers.js';
import type { CapturedPath } from '../payload.js';
import { endpointsOf, type Packet } from './ip.js';
import { deliverM3ua, isM3uaData, readM3ua } from './m3ua.js';
import { BoundedTable, detached, fingerprint, NO_BYTES, OVERHEAD_BYTES, RecentSet, type TableEntry } from './memory.js';
import { likenessToH248, Recognition, withoutTpkt } from './recognition.js';
import type { ReadResults } from './results.js';

const MAX_HELD_BYTES = 4 * 2 ** 20;

interface Fragment {
  /** The TSN of a DATA chunk, or the FSN of an I-DATA chunk. */
  readonly number: number;
  readonly isFirst: boolean;
  readonly isLast: boolean;
  readonly bytes: Buffer;
}

/** Holds fragments until their message is complete. */
class SctpFragments<Piece extends Fragment> implements TableEntry {
  weight = 0;
  private readonly pieces = new Map<number, Piece>();

  /** `onIncomplete` gets the first fragment of each message that stays incomplete. */
  constructor(private readonly onIncomplete: (piece: Piece) => void) {}

  /** Returns the pieces of a message in order, once all are there. */
  add(piece: Piece): Piece[] | undefined {
    if (this.weight > MAX_HELD_BYTES) this.close();
    this.remove(piece.number);
    this.pieces.set(piece.number, piece);
    this.weight += piece.bytes.length + OVERHEAD_BYTES;
    // The search goes both ways at once, so that it ends at the nearer hole.
    let first: Piece | undefined = piece;
    let last: Piece | undefined = piece;
    while (!first.isFirst || !last.isLast) {
      if (!first.isFirst) first = this.before(first);
      if (!last.isLast) last = this.after(last);
      if (!first || !last) return undefined;
    }
    const run = [first];
    while (run.at(-1) !== last) run.push(this.after(run.at(-1)!)!);
    for (const { number } of run) this.remove(number);
    return run;
  }

  close(): void {
    const heads = [...this.pieces.values()].filter((piece) => piece.isFirst || !this.before(piece));
    // A message with holes in its middle is still one message.
    heads.sort((a, b) => (a.number - b.number) | 0);
    let isOpen = false;
    for (const head of heads) {
      if (head.isFirst || !isOpen) this.onIncomplete(head);
      let tail = head;
      for (let next: Piece | undefined = head; next; next = next.isLast ? undefined : this.after(next)) tail = next;
      isOpen = !tail.isLast;
    }
    this.pieces.clear();
    this.weight = 0;
  }

  private before({ number }: Piece): Piece | undefined {
    const piece = this.pieces.get((number - 1) >>> 0);
    return piece?.isLast ? undefined : piece;
  }

  private after({ number }: Piece): Piece | undefined {
    const piece = this.pieces.get((number + 1) >>> 0);
    return piece?.isFirst ? undefined : piece;
  }

  private remove(number: number): void {
    const piece = this.pieces.get(number);
    if (piece) this.weight -= piece.bytes.length + OVERHEAD_BYTES;
    this.pieces.delete(number);
  }
}

const HEADER_BYTES = 12;
const M3UA_PORT = TRAITS.m3ua.ports.ber;
const BUDGET_BYTES = 16 * 2 ** 20;
/** PPIDs up to about here are assigned. A higher one counts as unspecified, like 0. */
const LAST_ASSIGNED_PPID = 255;

interface Data extends Fragment {
  readonly packet: Packet;
  readonly stream: number;
  readonly ppid: number;
}

const isUnspecified = (ppid: number): boolean => ppid === 0 || ppid > LAST_ASSIGNED_PPID;

/** Returns a key for one direction of an association, on any path. Only a synthetic capture has tag 0 on DATA. */
function associationOf({ from, to, bytes }: Packet): string {
  const portsAndTag = bytes.toString('latin1', 0, 8);
  return bytes.readUInt32BE(4) === 0 ? portsAndTag + from + to : portsAndTag;
}

function isM3ua({ ppid, packet }: Data, message: Buffer, size?: number): boolean {
  if (!isUnspecified(ppid)) return ppid === TRAITS.m3ua.ppid;
  const isOnItsPort = packet.bytes.readUInt16BE(0) === M3UA_PORT || packet.bytes.readUInt16BE(2) === M3UA_PORT;
  return isM3uaData(message, size) || (isOnItsPort && message[0] === 1);
}

/** Finds H.248, direct or in M3UA, in DATA (RFC 4960) and I-DATA (RFC 8260) chunks. */
export class SctpDissector {
  private readonly recognition = new Recognition();
  private readonly fragments = new BoundedTable<SctpFragments<Data>>(BUDGET_BYTES);
  /** Detects retransmissions by content as well as TSN, because merged or synthetic captures reuse TSNs. */
  private readonly seen = new RecentSet<number>(131_072);

  constructor(private readonly results: ReadResults) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.results.endsIn(frame, 'its SCTP header');
    let at = HEADER_BYTES;
    while (at + 4 <= bytes.length) {
      const type = bytes[at];
      const size = bytes.readUInt16BE(at + 2);
      // Anonymisers leave zeros after the last chunk.
      if (size === 0 && type === 0) return;
      const headerSize = type === Chunk.data ? 16 : type === Chunk.interleavedData ? 20 : 4;
      if (size < headerSize)
        return this.results.fault(frame, `a chunk has the length ${size}`, endpointsOf(packet, 'sctp'));
      if (at + headerSize > bytes.length) break;
      if (headerSize > 4 && !this.readData(packet, bytes.subarray(at, at + size), headerSize, size)) return;
      at += padded(size);
    }
    if (at + 4 <= packet.size) this.results.endsIn(frame, 'its SCTP chunks', endpointsOf(packet, 'sctp'));
  }

  end(): void {
    this.fragments.closeAll();
  }

  /** Returns false after reporting a chunk that is cut off. */
  private readData(packet: Packet, chunk: Buffer, headerSize: number, size: number): boolean {
    const flags = chunk[1]!;
    const isFirst = (flags & Chunk.beginningFlag) !== 0;
    const isInterleaved = chunk[0] === Chunk.interleavedData;
    const tsn = chunk.readUInt32BE(4);
    // In I-DATA this is the PPID in a message's first chunk, and the FSN in the others.
    const field = chunk.readUInt32BE(headerSize - 4);
    const data: Data = {
      packet,
      stream: chunk.readUInt16BE(8),
      ppid: isInterleaved && !isFirst ? 0 : field,
      number: isInterleaved ? (isFirst ? 0 : field) : tsn,
      isFirst,
      isLast: (flags & Chunk.endingFlag) !== 0,
      bytes: chunk.subarray(headerSize),
    };
    if (chunk.length < size) {
      if (!this.mayBeH248(data)) return true;
      this.results.endsIn(packet.frame, 'a message', this.pathOf(data));
      return false;
    }
    const association = associationOf(packet);
    if (this.seen.add(fingerprint(association, tsn, chunk.subarray(8)))) return true;
    if (isFirst && data.isLast) this.deliver(data, data.bytes);
    else if (!isInterleaved) this.join(association, data);
    else this.join(`${association} ${data.stream} ${flags & Chunk.unorderedFlag} ${chunk.readUInt32BE(12)}`, data);
    return true;
  }

  private join(key: string, data: Data): void {
    const held = this.fragments.get(key) ?? new SctpFragments<Data>((piece) => this.reportIncomplete(piece));
    const copy = detached(Buffer.concat([data.packet.bytes.subarray(0, 4), data.bytes]));
    const run = held.add({ ...data, packet: { ...data.packet, bytes: copy }, bytes: copy.subarray(4) });
    if (held.weight === 0) this.fragments.forget(key);
    else this.fragments.keep(key, held);
    if (run) this.deliver({ ...data, ppid: run[0]!.ppid }, Buffer.concat(run.map(({ bytes }) => bytes)));
  }

  private deliver(data: Data, message: Buffer): void {
    const { frame } = data.packet;
    if (isM3ua(data, message, message.length)) {
      deliverM3ua(this.results, frame, () => this.pathOf(data), message);
    } else if (this.isH248(data, withoutTpkt(message), true)) {
      this.results.payload(frame, this.pathOf(data), withoutTpkt(message));
    }
  }

  private isH248({ ppid, packet }: Data, message: Buffer, isWhole: boolean): boolean {
    if (ppid !== TRAITS.sctp.ppid && !isUnspecified(ppid)) return likenessToH248(message) === 'yes';
    return this.recognition.accepts(packet, message, isWhole) || ppid === TRAITS.sctp.ppid;
  }

  private mayBeH248(data: Data): boolean {
    const start = data.isFirst ? data.bytes : NO_BYTES;
    return isM3ua(data, start) ? readM3ua(start, false) !== undefined : this.isH248(data, start, !data.isFirst);
  }

  private reportIncomplete(data: Data): void {
    if (!this.mayBeH248(data)) return;
    this.results.fault(data.packet.frame, 'SCTP fragments of this message are missing', this.pathOf(data));
  }

  private pathOf({ packet, stream }: Data): CapturedPath {
    return { ...endpointsOf(packet, 'sctp'), stream };
  }
}
