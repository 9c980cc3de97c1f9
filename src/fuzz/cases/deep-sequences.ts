// Level 5: sequences with a second party or an open request, sequences guided by the replies, and long floods.
import { levelOf, type FuzzGroup, type SequenceGroup } from '../../profile/schema/fuzz.js';
import { entryOf } from '../../support/maps.js';
import { pick, seededRandom, type Random } from '../../support/random.js';
import { BLOCK } from './case-order.js';
import { FILLING_MOVES, OPEN_MOVES, TWO_PARTY_MOVES, VARIED_MOVES } from './deep-moves.js';
import { MOVES, type Move } from './moves.js';
import { ordersOf, type Orders } from './orders.js';
import { alternating, CORE_PROCEDURES, extended, scattered } from './sequences.js';

export interface DeepSequence {
  readonly name: string;
  readonly group: SequenceGroup;
  readonly moves: readonly Move[];
  /** The moves are sent this many times, without waiting for replies. */
  readonly repeats?: number;
  /** The target's requests get no answer meanwhile. The audits after each registration would double the messages. */
  readonly ignoresRequests?: boolean;
}

const namesOf = (moves: readonly Move[]): string => moves.map(({ name }) => name).join('>');
const sequenceOf = (group: SequenceGroup, moves: readonly Move[]): DeepSequence => ({
  name: `${group}/${namesOf(moves)}`,
  group,
  moves,
});

/** The floods that most likely fill a table, a queue or a counter. */
// prettier-ignore
const LIKELY_FLOODS = [
  'notify', 'pending-to-new-id', 'new-context', 'duplicate', 'new-circuit', 'reply-to-new-id', 'pending', 'lock>restoration',
  'register', 'new-mid', 'cut-short', 'new-segment', 'lock', 'new-event', 'ack-unsent', 'capability-update', 'abort',
];
/** Each length is just above common limits. After the first two, every other move has its flood too. */
const FLOOD_LENGTHS = [2100, 5200, 17_000, 66_000];
/** These cost a target little, so they start at the second length. */
const CHEAP_FLOODS = ['pending-to-new-id', 'duplicate', 'reply-to-new-id'];
/** Floods send this many messages for each block of their stream: many at first, and few after `EARLY_MESSAGES`. */
const FLOOD_PACE = { early: 576, late: 10 };
const EARLY_MESSAGES = 120_000;
const FIRST_FLOOD_BLOCK = 16;

/** Every order of up to three of these answers one request. */
const ANSWERS = ['pending', 'answer-and-hold', 'answer-error', 'answer-wanting-ack', 'ack-its-id'];

/** So many cases of each block are orders, until all have been sent. */
const ORDERS_A_BLOCK = 4;
const WALK_LENGTH = 24;
const SWARM_SIZE = 5;
/** After the prefix that reaches a state, this many moves follow. */
const MOVES_AFTER = 3;
const MAX_PREFIX = 32;
const MAX_STATES = 256;

/** A sequence that led to a state. */
interface Path {
  moves: readonly Move[];
  uses: number;
}

interface TargetState {
  /** By the name of the last move. */
  readonly paths: Map<string, Path>;
  uses: number;
}

function leastUsed<Item extends { uses: number }>(items: Iterable<Item>): Item | undefined {
  let least: Item | undefined;
  for (const item of items) if (!least || item.uses <= least.uses) least = item;
  return least;
}

export class DeepSequences {
  private readonly moves: Move[];
  private readonly procedures: Move[];
  private readonly shared: DeepSequence[];
  private readonly orders: Orders[];
  private readonly floods: DeepSequence[];
  /** The block of the flood stream in which each flood starts. The last entry is the length of a whole pass. */
  private readonly floodBlocks = [FIRST_FLOOD_BLOCK];
  /** As in AFLNet, a state of the target is a kind of reply. */
  private readonly states = new Map<string, TargetState>();

  /** `chosen` has the groups to run. `allowed` has those whose moves they may use. */
  constructor(
    chosen: ReadonlySet<FuzzGroup>,
    allowed: ReadonlySet<FuzzGroup>,
    hasConnections: boolean,
    private readonly seed: number,
  ) {
    const isAllowed = ({ group, procedure }: Move): boolean =>
      procedure !== undefined || (allowed.has(group) && (hasConnections || group !== 'link-drops'));
    const moves = (this.moves = [...MOVES, ...OPEN_MOVES, ...TWO_PARTY_MOVES, ...VARIED_MOVES].filter(isAllowed));
    this.orders = ordersOf(moves);
    this.procedures = moves.filter(({ procedure }) => procedure);
    const usable = [...moves, ...FILLING_MOVES.filter(isAllowed)];
    const named = (names: string): Move[][] => {
      const found = names.split('>').map((name) => usable.find((move) => move.name === name));
      return found.includes(undefined) ? [] : [found as Move[]];
    };
    const core = this.procedures.slice(0, CORE_PROCEDURES);
    const own = moves.filter(({ group }) => levelOf(group) === 5);
    const parties = own.filter(({ group }) => group === 'two-party');
    const likely = [...core, ...parties, ...named('abort').flat()];
    const answers = ANSWERS.flatMap(named).flat();
    const twoAnswers = extended(extended([[]], answers), answers);
    this.shared = [
      ...own.map((move) => [move]),
      ...alternating(
        likely.flatMap(({ name }) => [
          ...named(`partner-as-us-register>${name}`),
          ...named(`hold-request>${name}>answer`),
        ]),
        [...twoAnswers, ...extended(twoAnswers, answers)],
      ),
      ...scattered([
        ...own.flatMap((move) => likely.map((next) => [move, next])),
        ...core.flatMap((move) => own.map((next) => [move, next])),
      ]),
    ]
      .map((each) => sequenceOf(each.some(({ group }) => group === 'two-party') ? 'two-party' : 'calls', each))
      .filter(({ group }) => chosen.has(group));
    const floodOf = (each: Move[], length: number): DeepSequence => ({
      name: `flood/${namesOf(each)}*${length / each.length}`,
      group: 'long-floods',
      moves: each,
      repeats: length / each.length,
    });
    const others = moves.filter(
      ({ name, closesOpen }) => !LIKELY_FLOODS.includes(name) && !closesOpen && name !== 'hold-request',
    );
    this.floods = FLOOD_LENGTHS.flatMap((length, pass) => [
      ...LIKELY_FLOODS.flatMap((name) => {
        const own = pass > 1 || !CHEAP_FLOODS.includes(name) ? [length] : pass === 0 ? [FLOOD_LENGTHS[1]!] : [];
        return named(name).flatMap((each) => own.map((count) => floodOf(each, count)));
      }),
      ...(pass === 1 ? others.map((move) => floodOf([move], FLOOD_LENGTHS[0]!)) : []),
    ]);
    let sent = 0;
    for (const { moves, repeats } of this.floods) {
      sent += moves.length * repeats!;
      const pace = sent < EARLY_MESSAGES ? FLOOD_PACE.early : FLOOD_PACE.late;
      this.floodBlocks.push(this.floodBlocks.at(-1)! + Math.ceil((moves.length * repeats!) / pace));
    }
  }

  get sharedCount(): number {
    return this.shared.length;
  }

  /** After the systematic sequences, random moves are added to them. */
  sharedAt(index: number): DeepSequence {
    if (index < this.shared.length) return this.shared[index]!;
    const random = seededRandom(this.seed, 9, index);
    const [first, second] = [pick(this.shared, random), pick(this.shared, random)];
    return sequenceOf(first.group, [...first.moves, pick(this.moves, random), ...second.moves]);
  }

  floodAt(index: number): DeepSequence {
    return this.floods[index % this.floods.length]!;
  }

  /** Spaces the floods by their length. Each has another place in its block, so that every shard gets some. */
  floodDueAt(index: number): DeepSequence | undefined {
    const flood = this.floodBlocks.indexOf(Math.floor(index / BLOCK) % this.floodBlocks.at(-1)!);
    return flood >= 0 && flood % BLOCK === index % BLOCK ? this.floods[flood] : undefined;
  }

  /** Orders come first. Of the rest, three in eight are random walks, and the others go back to the least tried state, and try each move from it. */
  guidedAt(index: number): DeepSequence {
    const { orders } = this;
    // Their places in the block move on, so that every shard gets some.
    const [block, place] = [Math.floor(index / BLOCK), (index + Math.floor(index / BLOCK)) % BLOCK];
    const count = block * ORDERS_A_BLOCK + place;
    if (place < ORDERS_A_BLOCK && count < orders.length) {
      const { name, moves } = orders[count]!;
      return { name: `guided/${name}`, group: 'guided', moves, ignoresRequests: true };
    }
    const random = seededRandom(this.seed, 10, index);
    const state = random() < 3 / 8 ? undefined : leastUsed(this.states.values());
    if (!state) return this.walk(random);
    const path = leastUsed(state.paths.values())!;
    state.uses++;
    // The valid procedures come first in the table, and get two turns of three.
    const turn = path.uses++;
    const next =
      turn % 3 < 2
        ? this.procedures[(turn - Math.floor(turn / 3)) % this.procedures.length]!
        : pick(this.moves, random);
    const rest = Array.from({ length: MOVES_AFTER - 1 }, () => pick(this.procedures, random));
    // A shorter way may reach the same state.
    const prefix = random() < 0.2 ? path.moves.slice(1 + Math.floor(random() * (path.moves.length - 1))) : path.moves;
    return sequenceOf('guided', [...prefix, next, ...rest]);
  }

  /** Notes that the first `length` of these moves, sent after a cold boot, led to a state. */
  reached(name: string, moves: readonly Move[], length: number): void {
    const { states } = this;
    if (length > MAX_PREFIX || (!states.has(name) && states.size === MAX_STATES)) return;
    const { paths } = entryOf(states, name, (): TargetState => ({ paths: new Map(), uses: 0 }));
    const path = entryOf(paths, moves[length - 1]!.name, () => ({ moves: moves.slice(0, length), uses: 0 }));
    if (length < path.moves.length) path.moves = moves.slice(0, length);
  }

  /** A long walk tries a new run of four moves at each step. Some keep to a few moves, so that no other undoes them. */
  private walk(random: Random): DeepSequence {
    const kind = random();
    const core = this.procedures.slice(0, CORE_PROCEDURES);
    const swarm = (): Move[] =>
      Array.from({ length: SWARM_SIZE }, () => pick(random() < 0.5 ? core : this.moves, random));
    const moves = kind < 0.5 ? core : kind < 0.65 ? this.procedures : swarm();
    const walk = Array.from({ length: WALK_LENGTH }, () => pick(moves, random));
    return { ...sequenceOf('guided', walk), ignoresRequests: kind < 0.65 && random() < 0.75 };
  }
}
