import { PPIDS } from '../../net/transport.js';
import { padded } from '../../support/padded.js';
import { Chunk, M3UA_PORT } from '../numbers.js';
import type { Path } from '../payload.js';
import { detached, NO_BYTES } from './byte-queue.js';
import type { Findings } from './findings.js';
import { endpointsOf, type Packet } from './ip.js';
import { deliverM3ua, isM3uaData, readM3ua } from './m3ua.js';
import { Recognition, withoutTpkt } from './recognition.js';
import { SctpFragments, type Fragment } from './sctp-fragments.js';
import { likenessToH248 } from './signature.js';
import { BoundedTable, fingerprint, RecentSet } from './tables.js';

const HEADER_BYTES = 12;
const BUDGET_BYTES = 16 * 2 ** 20;
/** PPIDs up to about here are assigned. Any other says as little as 0 does. */
const LAST_ASSIGNED_PPID = 255;

interface Data extends Fragment {
  readonly packet: Packet;
  readonly stream: number;
  readonly ppid: number;
}

const isUnspecified = (ppid: number): boolean => ppid === 0 || ppid > LAST_ASSIGNED_PPID;

/** One direction, over whichever of its paths. Only a made-up capture has the tag 0 on DATA. */
function associationOf({ from, to, bytes }: Packet): string {
  const portsAndTag = bytes.toString('latin1', 0, 8);
  return bytes.readUInt32BE(4) === 0 ? portsAndTag + from + to : portsAndTag;
}

function isM3ua({ ppid, packet }: Data, message: Buffer, size?: number): boolean {
  if (!isUnspecified(ppid)) return ppid === PPIDS.m3ua;
  const isOnItsPort = packet.bytes.readUInt16BE(0) === M3UA_PORT || packet.bytes.readUInt16BE(2) === M3UA_PORT;
  return isM3uaData(message, size) || (isOnItsPort && message[0] === 1);
}

/** DATA (RFC 4960) and I-DATA (RFC 8260), with H.248 in them directly or in M3UA. */
export class Sctp {
  private readonly recognition = new Recognition();
  private readonly fragments = new BoundedTable<SctpFragments<Data>>(BUDGET_BYTES);
  /** By content as well as TSN, because captures that were joined or made up use a TSN again for another message. */
  private readonly seen = new RecentSet<number>(131_072);

  constructor(private readonly findings: Findings) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.findings.endsIn(frame, 'its SCTP header');
    let at = HEADER_BYTES;
    while (at + 4 <= bytes.length) {
      const type = bytes[at];
      const size = bytes.readUInt16BE(at + 2);
      // Anonymisers leave zeros after the last chunk.
      if (size === 0 && type === 0) return;
      const headerSize = type === Chunk.data ? 16 : type === Chunk.interleavedData ? 20 : 4;
      if (size < headerSize)
        return this.findings.fault(frame, `a chunk has the length ${size}`, endpointsOf(packet, 'sctp'));
      if (at + headerSize > bytes.length) break;
      if (headerSize > 4 && !this.readData(packet, bytes.subarray(at, at + size), headerSize, size)) return;
      at += padded(size);
    }
    if (at + 4 <= packet.size) this.findings.endsIn(frame, 'its SCTP chunks', endpointsOf(packet, 'sctp'));
  }

  end(): void {
    this.fragments.closeAll();
  }

  /** False if the chunk is cut off, and that has been reported. */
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
      this.findings.endsIn(packet.frame, 'a message', this.pathOf(data));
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
      deliverM3ua(this.findings, frame, () => this.pathOf(data), message);
    } else if (this.isH248(data, withoutTpkt(message), true)) {
      this.findings.payload(frame, this.pathOf(data), withoutTpkt(message));
    }
  }

  private isH248({ ppid, packet }: Data, message: Buffer, isWhole: boolean): boolean {
    if (ppid !== PPIDS.sctp && !isUnspecified(ppid)) return likenessToH248(message) === 'yes';
    return this.recognition.accepts(packet, message, isWhole) || ppid === PPIDS.sctp;
  }

  private mayBeH248(data: Data): boolean {
    const start = data.isFirst ? data.bytes : NO_BYTES;
    return isM3ua(data, start) ? readM3ua(start, false) !== undefined : this.isH248(data, start, !data.isFirst);
  }

  private reportIncomplete(data: Data): void {
    if (!this.mayBeH248(data)) return;
    this.findings.fault(data.packet.frame, 'SCTP fragments of this message are missing', this.pathOf(data));
  }

  private pathOf({ packet, stream }: Data): Path {
    return { ...endpointsOf(packet, 'sctp'), stream };
  }
}
