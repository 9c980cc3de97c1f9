import { decode } from '../../h248/codecs.js';
import { DecodeError } from '../../h248/errors.js';
import { TPKT_HEADER, tpktSize } from '../../net/links/framing.js';
import { counted } from '../../support/format.js';
import type { FramePosition, Remark } from '../payload.js';
import { ByteQueue } from './memory.js';
import { likenessToH248, type Likeness } from './recognition.js';
import type { Frame } from './results.js';

export interface TcpFlow {
  /** Judges by the port, and by what the flow has carried. */
  isH248(): boolean;
  learn(): void;
  message(place: FramePosition, bytes: Buffer): void;
  /** Does nothing unless the flow is H.248. */
  remark(kind: Remark['kind'], place: FramePosition, reason: string): void;
  cutOff(frame: Frame): void;
}

/** Why the framer does not know where the next message starts. */
type SyncLoss = 'joinedLate' | 'gap' | 'junk';

function likenessAt(bytes: Buffer, at: number): Likeness {
  if (at + TPKT_HEADER > bytes.length) return (bytes[at + 1] ?? 0) === 0 ? 'maybe' : 'no';
  const end = at + tpktSize(bytes, at);
  const likeness = end > at ? likenessToH248(bytes.subarray(at + TPKT_HEADER, end)) : 'no';
  return likeness === 'maybe' && end <= bytes.length ? 'no' : likeness;
}

function isOneMessage(bytes: Buffer): boolean {
  try {
    decode(bytes);
    return true;
  } catch (error) {
    if (error instanceof DecodeError) return false;
    throw error;
  }
}

/** Splits one direction of a TCP stream into messages. After losing sync, it searches for a TPKT that holds H.248. */
export class TpktFramer {
  /** The number of bytes before the first message, once that has been found. */
  lead: number | undefined = undefined;
  hasFound = false;
  private readonly queue = new ByteQueue();
  private syncLoss: SyncLoss | undefined;
  private skipped = 0;
  private skippedFrom: FramePosition = { frame: 0 };
  /** The latest frame with bytes in the queue. */
  private latest: FramePosition = { frame: 0 };

  constructor(
    private readonly flow: TcpFlow,
    isAtStart: boolean,
  ) {
    this.syncLoss = isAtStart ? 'junk' : 'joinedLate';
  }

  get weight(): number {
    return this.queue.weight;
  }

  push(segment: Buffer, place: FramePosition): void {
    const { queue } = this;
    if (queue.bytes.length === 0 && this.takesAlone(segment, place)) return;
    if (queue.bytes.length === 0 || place.frame > this.latest.frame) this.latest = place;
    queue.push(segment);
    while (this.syncLoss === undefined || this.search()) {
      const { bytes } = queue;
      const size = tpktSize(bytes);
      if (size > bytes.length || bytes.length < TPKT_HEADER) break;
      if (size === 0) this.syncLoss = 'junk';
      else if (size > TPKT_HEADER) this.flow.message(this.latest, bytes.subarray(TPKT_HEADER, size));
      if (size > 0) this.latest = place;
      queue.drop(size);
    }
    queue.detach();
  }

  /** Takes a segment whose end was not captured. */
  pushCut(start: Buffer, frame: Frame): void {
    const isBare = this.queue.bytes.length === 0 && likenessToH248(start) === 'yes';
    if (!isBare) this.push(start, frame);
    const mayBeTpkt = start.length === 0 || (start[0] === 3 && likenessAt(start, 0) === 'maybe');
    if (isBare || mayBeTpkt || this.flow.isH248()) this.flow.cutOff(frame);
    this.lose();
  }

  /** Marks a gap that the caller has reported. */
  lose(): void {
    this.reportSkipped();
    this.queue.drop(Infinity);
    this.syncLoss = 'gap';
  }

  end(): void {
    const { length } = this.queue.bytes;
    if (this.syncLoss !== undefined) this.skip(length);
    else if (length > 0)
      this.flow.remark('fault', this.latest, `the stream ends ${counted(length, 'byte')} into a message`);
    this.reportSkipped();
  }

  /** Returns true after delivering a message without TPKT. A TPKT on a known H.248 flow restores sync, even if damaged. */
  private takesAlone(segment: Buffer, place: FramePosition): boolean {
    if (segment[0] === 3) {
      const size = tpktSize(segment);
      const isAtStart = this.syncLoss === 'junk' && this.skipped === 0;
      if (this.syncLoss && size > 0 && (isAtStart || size === segment.length) && this.flow.isH248()) this.found();
      return false;
    }
    // Out of sync, this could also be the first part of a TPKT's contents, whose header was lost.
    if (likenessToH248(segment) !== 'yes' || (this.syncLoss && !isOneMessage(segment))) return false;
    if (this.syncLoss) this.found();
    this.flow.message(place, segment);
    return true;
  }

  private firstCandidate(bytes: Buffer): number {
    let at = bytes.indexOf(3);
    while (at >= 0 && likenessAt(bytes, at) === 'no') at = bytes.indexOf(3, at + 1);
    return at < 0 ? bytes.length : at;
  }

  private search(): boolean {
    this.skip(this.firstCandidate(this.queue.bytes));
    const isFound = this.queue.bytes.length > 0 && likenessAt(this.queue.bytes, 0) === 'yes';
    if (isFound) this.found();
    return isFound;
  }

  private skip(count: number): void {
    if (this.skipped === 0) this.skippedFrom = this.latest;
    this.skipped += count;
    this.queue.drop(count);
  }

  private found(): void {
    this.flow.learn();
    this.hasFound = true;
    if (this.syncLoss === 'joinedLate') this.lead = this.skipped;
    this.reportSkipped();
    this.syncLoss = undefined;
  }

  private reportSkipped(): void {
    if (this.skipped > 0 && this.syncLoss === 'junk')
      this.flow.remark('fault', this.skippedFrom, `skipped ${counted(this.skipped, 'byte')} with no TPKT of H.248`);
    this.skipped = 0;
  }
}
