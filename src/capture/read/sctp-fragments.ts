import { OVERHEAD_BYTES, type Entry } from './tables.js';

/** Many times the largest H.248 message. */
const MAX_HELD_BYTES = 4 * 2 ** 20;

export interface Fragment {
  /** The TSN of a DATA chunk, or the FSN of an I-DATA chunk. */
  readonly number: number;
  readonly isFirst: boolean;
  readonly isLast: boolean;
  readonly bytes: Buffer;
}

/** Fragments with consecutive numbers, which wait for the rest of their message. */
export class SctpFragments<Piece extends Fragment> implements Entry {
  weight = 0;
  private readonly pieces = new Map<number, Piece>();

  /** `onIncomplete` hears of the earliest piece of each run that will never be whole. */
  constructor(private readonly onIncomplete: (piece: Piece) => void) {}

  /** Gives the pieces of a message in order, once all are there. */
  add(piece: Piece): Piece[] | undefined {
    if (this.weight > MAX_HELD_BYTES) this.close();
    this.remove(piece.number);
    this.pieces.set(piece.number, piece);
    this.weight += piece.bytes.length + OVERHEAD_BYTES;
    // Both ways at once, so that the search ends at the nearer hole.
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
