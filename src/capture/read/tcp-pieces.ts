import { counted } from '../../support/format.js';
import { detached } from './byte-queue.js';
import type { Frame } from './findings.js';
import { insertSorted, OVERHEAD_BYTES } from './tables.js';
import type { TcpFlow } from './tpkt-framer.js';

export interface Segment {
  readonly frame: Frame;
  /** May be fewer than `size`, if the frame is cut off. */
  readonly bytes: Buffer;
  readonly size: number;
}

/** A segment at its offset in the stream. */
export interface Piece extends Segment {
  readonly offset: number;
}

/** Segments that came out of turn, in the order of the stream. */
export class Pieces {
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

export function reportHole(flow: TcpFlow, size: number, after: Frame): void {
  flow.remark('fault', after, `the capture lacks ${counted(size, 'byte')} of the stream before this frame`);
}
