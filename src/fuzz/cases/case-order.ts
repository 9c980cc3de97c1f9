import { shareOf, type Shard } from '../../support/shard.js';

/**
 * `message` cases are of levels 1 to 3, from a gateway in service. `unusual` repeats them from other states. `settled`
 * cases come after the gateway has waited for the target's audits and calls.
 */
type BasicStream = 'message' | 'sequence' | 'unusual' | 'settled' | 'framing';
/** The streams of level 5. `shared` has the systematic sequences with two parties or with an open request. */
type DeepStream = 'pair' | 'word' | 'dictionary' | 'corpus' | 'shared' | 'guided' | 'flood';
export type CaseStream = BasicStream | DeepStream;

export interface CaseSlot {
  readonly number: number;
  readonly stream: CaseStream;
  readonly index: number;
}

export const BLOCK = 8;
/** The cases of level 5 have the numbers from this one up, so that they do not move the others. */
export const FIRST_DEEP_CASE = 1e12;

// prettier-ignore
const BASIC_PATTERN: readonly BasicStream[] = [
  'message', 'sequence', 'message', 'settled', 'message', 'message', 'unusual', 'message',
  'message', 'sequence', 'message', 'message', 'framing', 'message', 'message', 'message',
];
/** The basic pattern runs this often for each pass of the deep one, since most faults need only one unusual field. */
const BASIC_PASSES = 2;
/**
 * With coverage, the corpus has this many blocks after each other block of level 5. That is about half of the messages.
 */
const CORPUS_BLOCKS = 6;
// prettier-ignore
const DEEP_PATTERN = ([
  'pair', 'dictionary', 'shared', 'word', 'pair', 'dictionary', 'guided',
  'pair', 'dictionary', 'flood', 'pair', 'word', 'pair', 'pair',
] as const).flatMap((stream): DeepStream[] => [stream, ...Array<DeepStream>(CORPUS_BLOCKS).fill('corpus')]);

/** Deals out blocks of consecutive numbers in a repeating pattern. */
class Dealer<Kind> {
  /** For each place in the pattern: how often its kind came before, and how often it comes in all. */
  private readonly ranks: [number, number][];

  constructor(readonly pattern: readonly Kind[]) {
    const countIn = (part: readonly Kind[], kind: Kind): number => part.filter((each) => each === kind).length;
    this.ranks = pattern.map((kind, at) => [countIn(pattern.slice(0, at), kind), countIn(pattern, kind)]);
  }

  kindOf(number: number): Kind {
    return this.pattern[Math.floor(number / BLOCK) % this.pattern.length]!;
  }

  /** Returns how many lower numbers went to the same kind. */
  indexOf(number: number): number {
    const block = Math.floor(number / BLOCK);
    const [rank, count] = this.ranks[block % this.pattern.length]!;
    return (Math.floor(block / this.pattern.length) * count + rank) * BLOCK + (number % BLOCK);
  }
}

export class CaseOrder {
  private readonly basic: Dealer<CaseStream>;
  private readonly deep: Dealer<CaseStream>;
  /** Deals the positions of a run to the first numbers of the two series. */
  private readonly series: Dealer<number>;
  private taken = 0;
  private readonly share: number;
  /** These blocks were handed out, but their session ended first. */
  private returned: CaseSlot[][] = [];
  private readonly postponed: CaseSlot[] = [];

  constructor(
    streams: ReadonlySet<CaseStream>,
    private readonly shard: Shard,
    cases: number,
  ) {
    this.basic = new Dealer<CaseStream>(BASIC_PATTERN.filter((stream) => streams.has(stream)));
    this.deep = new Dealer<CaseStream>(DEEP_PATTERN.filter((stream) => streams.has(stream)));
    const length = BASIC_PASSES * this.basic.pattern.length + this.deep.pattern.length;
    const deepBefore = (at: number): number => Math.floor((at * this.deep.pattern.length) / length);
    this.series = new Dealer(
      Array.from({ length }, (_, at) => (deepBefore(at + 1) > deepBefore(at) ? FIRST_DEEP_CASE : 0)),
    );
    this.share = shareOf(cases, shard);
  }

  /** Only postponed cases are left, if any. */
  get isOver(): boolean {
    return this.taken >= this.share && this.returned.length === 0;
  }

  slotAt(number: number): CaseSlot {
    const dealer = number < FIRST_DEEP_CASE ? this.basic : this.deep;
    const own = number < FIRST_DEEP_CASE ? number : number - FIRST_DEEP_CASE;
    return { number, stream: dealer.kindOf(own), index: dealer.indexOf(own) };
  }

  /** Returns this shard's cases of the next block, which one gateway runs. It is empty at the end. */
  nextBlock(isPostponing = false): CaseSlot[] {
    const { series, shard } = this;
    if (!isPostponing && this.postponed.length > 0) return this.postponed.splice(0, BLOCK);
    const slots = this.returned.shift() ?? [];
    if (slots.length > 0) return slots;
    let position = shard.index + this.taken * shard.count;
    const end = (Math.floor(position / BLOCK) + 1) * BLOCK;
    for (; this.taken < this.share && position < end; this.taken++, position += shard.count)
      slots.push(this.slotAt(series.kindOf(position) + series.indexOf(position)));
    return slots.length > 0 ? slots : this.postponed.splice(0, BLOCK);
  }

  postpone(slot: CaseSlot): void {
    this.postponed.push(slot);
  }

  giveBack(slots: CaseSlot[]): void {
    if (slots.length > 0) this.returned.push(slots);
  }
}
