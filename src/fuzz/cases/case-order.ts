// What a case number stands for. Numbers come in blocks, and one gateway runs a whole block.
import { shareOf, type Shard } from '../../support/shard.js';

/**
 * `message`: levels 1 to 3 from a gateway in service. `unusual`: the same changes again from one in another state.
 * `settled`: from one that has first been left alone for the target's audits and calls.
 */
export type Stream = 'message' | 'sequence' | 'unusual' | 'settled' | 'framing';

export interface CaseSlot {
  readonly number: number;
  readonly stream: Stream;
  /** Its place in the stream. */
  readonly index: number;
}

export const BLOCK = 8;

// prettier-ignore
const PATTERN: readonly Stream[] = [
  'message', 'sequence', 'message', 'settled', 'message', 'message', 'unusual', 'message',
  'message', 'sequence', 'message', 'message', 'framing', 'message', 'message', 'message',
];

export class CaseOrder {
  private readonly pattern: Stream[];
  /** For each place in the pattern, how often its stream has come before, and comes in all. */
  private readonly ranks: [number, number][];
  /** Of the shard's own cases. */
  private taken = 0;
  private readonly share: number;
  /** Handed out, but not begun when their session ended. */
  private returned: CaseSlot[][] = [];

  constructor(
    streams: ReadonlySet<Stream>,
    private readonly shard: Shard,
    cases: number,
  ) {
    const pattern = (this.pattern = PATTERN.filter((stream) => streams.has(stream)));
    const countIn = (part: Stream[], stream: Stream): number => part.filter((each) => each === stream).length;
    this.ranks = pattern.map((stream, at) => [countIn(pattern.slice(0, at), stream), countIn(pattern, stream)]);
    this.share = shareOf(cases, shard);
  }

  slotAt(number: number): CaseSlot {
    const { pattern } = this;
    const block = Math.floor(number / BLOCK);
    const [rank, count] = this.ranks[block % pattern.length]!;
    const index = (Math.floor(block / pattern.length) * count + rank) * BLOCK + (number % BLOCK);
    return { number, stream: pattern[block % pattern.length]!, index };
  }

  /** The shard's cases of the next block in which it has any. Empty at the end. */
  nextBlock(): CaseSlot[] {
    const slots = this.returned.shift() ?? [];
    if (slots.length > 0) return slots;
    const numberOf = (own: number): number => this.shard.index + own * this.shard.count;
    const end = (Math.floor(numberOf(this.taken) / BLOCK) + 1) * BLOCK;
    while (this.taken < this.share && numberOf(this.taken) < end) slots.push(this.slotAt(numberOf(this.taken++)));
    return slots;
  }

  giveBack(slots: CaseSlot[]): void {
    if (slots.length > 0) this.returned.push(slots);
  }
}
