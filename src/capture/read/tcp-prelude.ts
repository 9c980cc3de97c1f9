import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import { counted } from '../../support/format.js';
import { ByteQueue } from './byte-queue.js';
import type { Frame } from './findings.js';
import { Pieces, reportHole, type Piece } from './tcp-pieces.js';
import { TpktFramer, type TcpFlow } from './tpkt-framer.js';

const MAX_EARLY_BYTES = 2 ** 20;

/**
 * The start of a stream whose SYN was not captured. The first segment seen may have overtaken others, so the bytes
 * before the first message are kept: they may be the end of a message that is still to come.
 */
export class Prelude {
  /** The offset from which the stream has been read. */
  start = 0;
  private readonly early = new Pieces();
  private lead = new ByteQueue();
  private leadSize = 0;
  /** The stream's own framer has found nothing yet, and `lead` is all that it was given. */
  private isOpen = true;

  constructor(
    private frame: Frame,
    private readonly flow: TcpFlow,
  ) {}

  get weight(): number {
    return this.early.weight + this.lead.weight;
  }

  /** The stream's framer has just been given these bytes. */
  follow(bytes: Buffer, framer: TpktFramer): void {
    if (!this.isOpen) return;
    this.extend(bytes, framer);
    this.isOpen = framer.lead === undefined && this.leadSize <= MAX_MESSAGE_BYTES;
  }

  stopFollowing(): void {
    this.isOpen = false;
  }

  /** Takes a segment from before `start`. If the stream can now be read from earlier on, gives its new framer. */
  add(piece: Piece): TpktFramer | undefined {
    const bytes = piece.bytes.subarray(0, this.start - piece.offset);
    this.early.add({ ...piece, bytes, size: bytes.length });
    let end = this.early.list[0]!.offset;
    for (const { offset, size } of this.early.list) if (offset <= end) end = Math.max(end, offset + size);
    return end === this.start || this.early.weight > MAX_EARLY_BYTES ? this.readEarly() : undefined;
  }

  /** Gives a new framer as `add` does. */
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
