import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import { counted } from '../../support/format.js';
import type { Endpoints, FramePosition, Remark } from '../payload.js';
import { conversationOf, endpointsOf, flowOf, type Packet } from './ip.js';
import { BoundedTable, ByteQueue, detached, insertSorted, OVERHEAD_BYTES, type TableEntry } from './memory.js';
import { Recognition } from './recognition.js';
import type { Frame, ReadResults } from './results.js';
import { TpktFramer, type TcpFlow } from './tpkt-framer.js';

interface Segment {
  readonly frame: Frame;
  /** These are fewer than `size` if the frame is cut off. */
  readonly bytes: Buffer;
  readonly size: number;
}

/** A segment at its offset in the stream. */
interface Piece extends Segment {
  readonly offset: number;
}

/** Out-of-order segments, sorted by offset. */
class Pieces {
  weight = 0;
  readonly list: Piece[] = [];

  add(piece: Piece): void {
    insertSorted(this.list, { ...piece, bytes: detached(piece.bytes) });
    this.weight += piece.bytes.length + OVERHEAD_BYTES;
  }

  shift(): Piece {
    const piece = this.list.shift()!;
    this.weight -= piece.bytes.length + OVERHEAD_BYTES;
    return piece;
  }
}

function reportHole(flow: TcpFlow, size: number, after: Frame): void {
  flow.remark('fault', after, `the capture lacks ${counted(size, 'byte')} of the stream before this frame`);
}

const MAX_EARLY_BYTES = 2 ** 20;

/**
 * The start of a stream whose SYN was not captured. The first segment seen may have overtaken others, so the bytes
 * before the first message are kept: they may be the end of a message that is still to come.
 */
class StreamStart {
  /** The offset from which the stream has been read. */
  start = 0;
  private readonly early = new Pieces();
  private lead = new ByteQueue();
  private leadSize = 0;
  /** True while the stream's framer has found no message, so that `lead` holds all its input. */
  private isOpen = true;

  constructor(
    private frame: Frame,
    private readonly flow: TcpFlow,
  ) {}

  get weight(): number {
    return this.early.weight + this.lead.weight;
  }

  /** Records the bytes that the stream's framer has just been given. */
  follow(bytes: Buffer, framer: TpktFramer): void {
    if (!this.isOpen) return;
    this.extend(bytes, framer);
    this.isOpen = framer.lead === undefined && this.leadSize <= MAX_MESSAGE_BYTES;
  }

  stopFollowing(): void {
    this.isOpen = false;
  }

  /** Adds a segment from before `start`. Returns a new framer if the stream can now be read from earlier on. */
  add(piece: Piece): TpktFramer | undefined {
    const bytes = piece.bytes.subarray(0, this.start - piece.offset);
    this.early.add({ ...piece, bytes, size: bytes.length });
    let end = this.early.list[0]!.offset;
    for (const { offset, size } of this.early.list) if (offset <= end) end = Math.max(end, offset + size);
    return end === this.start || this.early.weight > MAX_EARLY_BYTES ? this.readEarly() : undefined;
  }

  /** Like `add`, this may return a new framer. */
  flush(): TpktFramer | undefined {
    return this.early.list.length > 0 ? this.readEarly() : undefined;
  }

  report(hasMessages: boolean): void {
    // One byte is a keep-alive.
    if (this.leadSize <= 1) return;
    const size = counted(this.leadSize, 'byte');
    if (hasMessages) this.flow.remark('note', this.frame, `the capture starts inside a message: skipped ${size}`);
    else this.flow.remark('fault', this.frame, `skipped ${size} with no TPKT of H.248`);
  }

  private extend(bytes: Buffer, { lead = Infinity }: TpktFramer): void {
    const size = Math.min(lead, this.leadSize + bytes.length);
    if (size <= this.leadSize || size > MAX_MESSAGE_BYTES) {
      const kept = this.lead.bytes.subarray(0, size > MAX_MESSAGE_BYTES ? 0 : size);
      this.lead = new ByteQueue();
      this.lead.push(kept);
    } else {
      this.lead.push(bytes.subarray(0, size - this.leadSize));
    }
    this.lead.detach();
    this.leadSize = size;
  }

  private readEarly(): TpktFramer | undefined {
    const { lead, leadSize, start, frame, isOpen, flow } = this;
    const framer = new TpktFramer(flow, false);
    const first = this.early.list[0]!;
    this.early.add({ offset: start, bytes: lead.bytes, size: leadSize, frame });
    [this.lead, this.leadSize, this.start, this.frame] = [new ByteQueue(), 0, first.offset, first.frame];
    this.isOpen = true;
    for (let next = first.offset; this.early.list.length > 0;) {
      const piece = this.early.shift();
      if (piece.offset > next) {
        framer.lose();
        this.stopFollowing();
        reportHole(flow, piece.offset - next, piece.frame);
      }
      const fresh = piece.bytes.subarray(Math.max(0, next - piece.offset));
      next = Math.max(next, piece.offset + piece.size);
      framer.push(fresh, piece.frame);
      this.follow(fresh, framer);
    }
    if (isOpen) return framer;
    this.stopFollowing();
    framer.end();
    return undefined;
  }
}

/** A hole is skipped once this many bytes wait behind it. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;
/** An acknowledged hole is capture loss, and is skipped after this long. The wait allows for two taps being out of step. */
const HOLE_TIMEOUT = { frames: 100, seconds: 1 };
/** A segment this far from the stream belongs to another connection, whose SYN was not captured. */
const MAX_DISTANCE = 2 ** 24;

/** Puts one direction of a TCP connection in order. Offsets count from the first byte seen, and do not wrap. */
class TcpStream implements TableEntry {
  isFinished = false;
  private framer: TpktFramer;
  private readonly streamStart: StreamStart | undefined;
  private readonly waiting = new Pieces();
  private next = 0;
  /** The highest offset that the sender is known to have reached, and the frame that shows it. */
  private sent: { offset: number; frame: Frame };

  constructor(
    private readonly firstSequence: number,
    hasSyn: boolean,
    frame: Frame,
    private readonly flow: TcpFlow,
  ) {
    this.framer = new TpktFramer(flow, hasSyn);
    this.streamStart = hasSyn ? undefined : new StreamStart(frame, flow);
    this.sent = { offset: 0, frame };
  }

  get weight(): number {
    return this.waiting.weight + this.framer.weight + (this.streamStart?.weight ?? 0) + 4 * OVERHEAD_BYTES;
  }

  /** Whether a SYN is this connection's own, repeated or reordered. `sequence` is the number after the SYN. */
  hasSyn(sequence: number): boolean {
    return sequence === this.firstSequence && !this.isFinished;
  }

  isNear(sequence: number): boolean {
    const offset = this.offsetOf(sequence);
    // A keep-alive may repeat the number of the SYN.
    return Math.abs(offset - this.next) < MAX_DISTANCE && (this.streamStart !== undefined || offset >= -1);
  }

  add(sequence: number, segment: Segment): void {
    const piece = { ...segment, offset: this.offsetOf(sequence) };
    if (piece.offset > this.sent.offset) this.sent = { offset: piece.offset, frame: piece.frame };
    if (piece.size === 0) return;
    if (this.streamStart && piece.offset < this.streamStart.start)
      this.framer = this.streamStart.add(piece) ?? this.framer;
    if (piece.offset > this.next) this.waiting.add(piece);
    else this.consume(piece);
    this.drain();
    while (this.waiting.weight > MAX_WAITING_BYTES) this.skipHole();
  }

  acknowledge(sequence: number, now: Frame): void {
    const { list } = this.waiting;
    while (list.length > 0 && this.offsetOf(sequence) >= list[0]!.offset) {
      const { frame, time } = list[0]!.frame;
      const seconds = (now.time?.seconds ?? NaN) - (time?.seconds ?? NaN);
      if (now.frame - frame < HOLE_TIMEOUT.frames || seconds <= HOLE_TIMEOUT.seconds) return;
      this.skipHole();
    }
  }

  close(): void {
    this.framer = this.streamStart?.flush() ?? this.framer;
    while (this.waiting.list.length > 0) this.skipHole();
    // A FIN takes up one number.
    if (this.sent.offset > this.next + 1) {
      this.lose();
      reportHole(this.flow, this.sent.offset - this.next, this.sent.frame);
    }
    this.framer.end();
    this.streamStart?.report(this.framer.hasFound);
  }

  private offsetOf(sequence: number): number {
    return this.next + ((sequence - this.firstSequence - this.next) | 0);
  }

  private drain(): void {
    const { waiting } = this;
    while (waiting.list.length > 0 && waiting.list[0]!.offset <= this.next) this.consume(waiting.shift());
  }

  private consume({ offset, size, bytes, frame }: Piece): void {
    if (offset + size <= this.next) return;
    const fresh = bytes.subarray(this.next - offset);
    this.next = offset + size;
    if (bytes.length < size) this.framer.pushCut(fresh, frame);
    else this.framer.push(fresh, frame);
    this.streamStart?.follow(fresh, this.framer);
    if (bytes.length < size) this.streamStart?.stopFollowing();
  }

  private skipHole(): void {
    const { offset, frame } = this.waiting.list[0]!;
    const size = offset - this.next;
    this.lose();
    // On an unknown port, what follows the hole may be the first sign of H.248.
    const wasKnown = this.flow.isH248();
    reportHole(this.flow, size, frame);
    this.next = offset;
    this.drain();
    if (!wasKnown) reportHole(this.flow, size, frame);
  }

  private lose(): void {
    this.framer.lose();
    this.streamStart?.stopFollowing();
  }
}

const HEADER_BYTES = 20;
const BUDGET_BYTES = 64 * 2 ** 20;

const enum Flag {
  fin = 0x01,
  syn = 0x02,
  reset = 0x04,
  ack = 0x10,
}

class Flow implements TcpFlow {
  private readonly path: Endpoints;
  private readonly conversation: string;

  constructor(
    packet: Packet,
    private readonly recognition: Recognition,
    private readonly results: ReadResults,
  ) {
    this.path = endpointsOf(packet, 'tcp');
    this.conversation = conversationOf(packet);
  }

  isH248(): boolean {
    return this.recognition.expects(this.conversation, this.path.source.port, this.path.destination.port);
  }

  learn(): void {
    this.recognition.learn(this.conversation);
  }

  message(place: FramePosition, bytes: Buffer): void {
    this.results.payload(place, this.path, bytes);
  }

  remark(kind: Remark['kind'], { frame }: FramePosition, reason: string): void {
    if (this.isH248()) this.results.remark(kind, frame, reason, this.path);
  }

  cutOff(frame: Frame): void {
    this.results.endsIn(frame, 'a TCP segment', this.path);
  }
}

/** Follows every connection, because any may turn out to be H.248. */
export class TcpDissector {
  private readonly recognition = new Recognition();
  private readonly streams = new BoundedTable<TcpStream>(BUDGET_BYTES);

  constructor(private readonly results: ReadResults) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.results.endsIn(frame, 'its TCP header');
    const start = (bytes[12]! >> 4) * 4;
    if (start < HEADER_BYTES || start > packet.size)
      return this.results.fault(frame, `its TCP header has the length ${start}`, endpointsOf(packet, 'tcp'));
    const flags = bytes[13]!;
    const key = flowOf(packet);
    if (flags & Flag.ack) this.streams.get(flowOf(packet, true))?.acknowledge(bytes.readUInt32BE(8), frame);
    let stream = this.streams.get(key);
    if (stream && flags & Flag.reset) stream.isFinished = true;
    if (flags & Flag.reset) return;
    const isSyn = (flags & Flag.syn) !== 0;
    const sequence = (bytes.readUInt32BE(4) + Number(isSyn)) >>> 0;
    const size = packet.size - start;
    if (!stream || !(isSyn ? stream.hasSyn(sequence) : stream.isNear(sequence))) {
      if (size === 0 && !isSyn) return;
      this.streams.close(key);
      stream = new TcpStream(sequence, isSyn, frame, new Flow(packet, this.recognition, this.results));
    }
    stream.add(sequence, { frame, bytes: bytes.subarray(start), size });
    if (flags & Flag.fin) stream.isFinished = true;
    this.streams.keep(key, stream);
  }

  end(): void {
    this.streams.closeAll();
  }
}
