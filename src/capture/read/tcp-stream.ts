import type { Frame } from './findings.js';
import { OVERHEAD_BYTES, type Entry } from './tables.js';
import { Pieces, reportHole, type Piece, type Segment } from './tcp-pieces.js';
import { Prelude } from './tcp-prelude.js';
import { TpktFramer, type TcpFlow } from './tpkt-framer.js';

/** No more than this waits behind a hole. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;
/** A hole that the receiver has acknowledged is the capture's own, unless two taps are just out of step. */
const PATIENCE = { frames: 100, seconds: 1 };
/** A segment this far from the stream is of another connection, whose SYN was not captured. */
const MAX_DISTANCE = 2 ** 24;

/** Puts one direction of a TCP connection in order. Offsets count from the first byte seen, and do not wrap. */
export class TcpStream implements Entry {
  isFinished = false;
  private framer: TpktFramer;
  private readonly prelude: Prelude | undefined;
  private readonly waiting = new Pieces();
  private next = 0;
  /** How far the sender is known to have got, and the frame that shows it. */
  private sent: { offset: number; frame: Frame };

  constructor(
    private readonly firstSequence: number,
    hasSyn: boolean,
    frame: Frame,
    private readonly flow: TcpFlow,
  ) {
    this.framer = new TpktFramer(flow, hasSyn);
    this.prelude = hasSyn ? undefined : new Prelude(frame, flow);
    this.sent = { offset: 0, frame };
  }

  get weight(): number {
    return this.waiting.weight + this.framer.weight + (this.prelude?.weight ?? 0) + 4 * OVERHEAD_BYTES;
  }

  /** Whether a SYN, after which data would start at this number, is this connection's own: repeated, or overtaken. */
  hasSyn(sequence: number): boolean {
    return sequence === this.firstSequence && !this.isFinished;
  }

  isNear(sequence: number): boolean {
    const offset = this.offsetOf(sequence);
    // A keep-alive may repeat the number of the SYN.
    return Math.abs(offset - this.next) < MAX_DISTANCE && (this.prelude !== undefined || offset >= -1);
  }

  add(sequence: number, segment: Segment): void {
    const piece = { ...segment, offset: this.offsetOf(sequence) };
    if (piece.offset > this.sent.offset) this.sent = { offset: piece.offset, frame: piece.frame };
    if (piece.size === 0) return;
    if (this.prelude && piece.offset < this.prelude.start) this.framer = this.prelude.add(piece) ?? this.framer;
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
      if (now.frame - frame < PATIENCE.frames || seconds <= PATIENCE.seconds) return;
      this.skipHole();
    }
  }

  close(): void {
    this.framer = this.prelude?.flush() ?? this.framer;
    while (this.waiting.list.length > 0) this.skipHole();
    // A FIN takes up one number.
    if (this.sent.offset > this.next + 1) {
      this.lose();
      reportHole(this.flow, this.sent.offset - this.next, this.sent.frame);
    }
    this.framer.end();
    this.prelude?.report(this.framer.hasFound);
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
    this.prelude?.follow(fresh, this.framer);
    if (bytes.length < size) this.prelude?.stopFollowing();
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
    this.prelude?.stopFollowing();
  }
}
