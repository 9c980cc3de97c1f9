// Level 4: sequences of moves. Every single move, pair and triple comes first, and then random ones.
import type { FuzzGroup, SequenceGroup } from '../../profile/schema/fuzz.js';
import { pick, seededRandom } from '../../support/random.js';
import { MOVES, type Move } from './moves.js';

interface MoveSequence {
  readonly name: string;
  readonly group: SequenceGroup;
  readonly isUnregistered: boolean;
  readonly moves: readonly Move[];
}

/** The first procedures in the table change a gateway's service state, or depend on it. */
export const CORE_PROCEDURES = 12;
const FLOOD_LENGTH = 300;
/** A flood costs as much as a hundred other sequences. */
const FLOOD_EVERY = 96;
const MAX_RANDOM_MOVES = 12;
/** Stepping by a large prime visits every entry once, and gives a short run entries of all kinds. */
const STRIDE = 1_000_003;

function sequenceOf(moves: readonly Move[], isUnregistered = false): MoveSequence {
  const group = moves.findLast((move) => move.group !== 'order')?.group ?? 'order';
  const name = `sequence/${isUnregistered ? 'unregistered' : 'registered'}/${moves.map((move) => move.name).join('>')}`;
  return { name, group, isUnregistered, moves };
}

function floodOf(moves: readonly Move[]): MoveSequence {
  const name = `flood/${moves.map((move) => move.name).join('>')}*${FLOOD_LENGTH / moves.length}`;
  const repeated = Array.from({ length: FLOOD_LENGTH }, (_, index) => moves[index % moves.length]!);
  return { name, group: 'floods', isUnregistered: false, moves: repeated };
}

export function scattered<Item>(items: Item[]): Item[] {
  return items.map((_, index) => items[(index * STRIDE) % items.length]!);
}

export function alternating<Item>(a: Item[], b: Item[]): Item[] {
  const longer = a.length > b.length ? a : b;
  return longer.flatMap((_, index) => [...a.slice(index, index + 1), ...b.slice(index, index + 1)]);
}

export const extended = (starts: Move[][], moves: Move[]): Move[][] =>
  starts.flatMap((start) => moves.map((move) => [...start, move]));

export class Sequences {
  private readonly moves: Move[];
  private readonly systematic: MoveSequence[];
  private readonly floods: Move[][];

  constructor(
    groups: ReadonlySet<FuzzGroup>,
    hasConnections: boolean,
    private readonly seed: number,
  ) {
    const isPossible = ({ group }: Move): boolean => hasConnections || group !== 'link-drops';
    // Valid procedures are always included, since the other moves go between them.
    const moves = (this.moves = MOVES.filter((move) => isPossible(move) && (move.procedure || groups.has(move.group))));
    const core = moves.slice(0, CORE_PROCEDURES);
    const others = moves.slice(CORE_PROCEDURES);
    const [singles, coreSingles] = [extended([[]], moves), extended([[]], core)];
    const corePairs = extended(coreSingles, core);
    const mixedPairs = [...extended(coreSingles, others), ...extended(extended([[]], others), moves)];
    const registered = (all: Move[][]): MoveSequence[] => scattered(all).map((each) => sequenceOf(each));
    const unregistered = (all: Move[][]): MoveSequence[] => scattered(all).map((each) => sequenceOf(each, true));
    this.systematic = [
      ...alternating(registered(singles), unregistered(singles)),
      ...alternating(registered(corePairs), registered(extended(coreSingles.slice(0, 2), others))),
      ...alternating(registered(mixedPairs), [...unregistered(corePairs), ...registered(extended(corePairs, core))]),
    ].filter(({ group }) => groups.has(group));
    const isMendedBy = ([a, b]: Move[]): boolean => a !== b && /^(?:register|.*restoration)$/.test(b!.name);
    const kinds = [
      singles.filter(([move]) => move!.procedure),
      scattered(singles.filter(([move]) => !move!.procedure)),
    ];
    this.floods = groups.has('floods') ? [...alternating(kinds[0]!, kinds[1]!), ...corePairs.filter(isMendedBy)] : [];
  }

  get isEmpty(): boolean {
    return this.systematic.length + this.floods.length === 0;
  }

  isRandom(index: number): boolean {
    const isNewFlood = (index + 1) % FLOOD_EVERY === 0 && index < FLOOD_EVERY * this.floods.length;
    return !isNewFlood && index > this.systematic.length * (1 + 2 / FLOOD_EVERY);
  }

  at(index: number): MoveSequence {
    const { floods, systematic } = this;
    if (systematic.length === 0) return floodOf(floods[index % floods.length]!);
    const floodsBefore = floods.length > 0 ? Math.floor((index + 1) / FLOOD_EVERY) : 0;
    if (floodsBefore > 0 && (index + 1) % FLOOD_EVERY === 0)
      return floodOf(floods[(floodsBefore - 1) % floods.length]!);
    return systematic[index - floodsBefore] ?? this.random(index);
  }

  /** Adds random moves to a systematic sequence, so that the result belongs to a chosen group. */
  private random(index: number): MoveSequence {
    const random = seededRandom(this.seed, 4, index);
    const moves = pick(this.systematic, random).moves.slice();
    for (let more = 2 + Math.floor(random() * (MAX_RANDOM_MOVES - 4)); more > 0; more--)
      moves.splice(Math.floor(random() * (moves.length + 1)), 0, pick(this.moves, random));
    return sequenceOf(moves, random() < 0.125);
  }
}
