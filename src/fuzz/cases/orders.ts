// Level 5: every order of four or five moves from a small set. The orders overlap, so each costs only one message.
import type { Move } from './moves.js';
import { alternating, scattered } from './sequences.js';

const ON_ROOT = 'notify failure lock communication-up failover re-register';
const ON_CIRCUITS = 'circuit-forced circuit-graceful circuit-restoration';

/** Each set has moves that act on the same state of a target, and the length of its orders. */
const SMALL_SETS: Record<string, [moves: string, length: number]> = {
  root: [`register ${ON_ROOT}`, 4],
  circuits: [`${ON_CIRCUITS} digit group-forced group-restoration`, 4],
  versions: ['register register-in-version-1 register-in-version-3 notify failure', 4],
  transactions: ['notify register duplicate ack reuse-id pending-to-own-id reply-to-own-id', 4],
  'one-mid': ['register notify failure partner-as-us-register partner-as-us-notify partner-as-us-failure', 4],
  'one-address': ['register notify failure twin-register twin-notify twin-failure', 4],
  'one-port': ['register-with-port partner-register-with-our-port notify failure partner-failure', 4],
};
const LARGE_SETS: typeof SMALL_SETS = {
  mixed: [`register restoration ${ON_ROOT} ${ON_CIRCUITS} bearer-released`, 4],
  'long-root': [`register ${ON_ROOT}`, 5],
};

/** A case has this many of a set's orders. */
const ORDERS_A_CASE = 96;

/** Returns a de Bruijn sequence: a ring in which every order of `length` items comes once. */
export function ringOfOrders<Item>(items: readonly Item[], length: number): Item[] {
  const ring: Item[] = [];
  // Duval's algorithm lists the Lyndon words. Those whose length divides `length` make up the ring.
  for (const word = [0]; word.length > 0;) {
    const period = word.length;
    if (length % period === 0) ring.push(...word.map((index) => items[index]!));
    while (word.length < length) word.push(word.at(-period)!);
    while (word.at(-1) === items.length - 1) word.pop();
    if (word.length > 0) word.push(word.pop()! + 1);
  }
  return ring;
}

export interface Orders {
  readonly name: string;
  readonly moves: readonly Move[];
}

/** Cuts each set's ring into cases. A set is left out if one of its moves is not `usable`. */
export function ordersOf(usable: readonly Move[]): Orders[] {
  const casesOf = ([set, [names, length]]: [string, [string, number]]): Orders[] => {
    const moves = names.split(' ').map((name) => usable.find((move) => move.name === name));
    if (moves.includes(undefined)) return [];
    const ring = ringOfOrders(moves as Move[], length);
    ring.push(...ring.slice(0, length - 1));
    return Array.from({ length: Math.ceil(moves.length ** length / ORDERS_A_CASE) }, (_, part) => ({
      name: `orders/${set}:${part}`,
      moves: ring.slice(part * ORDERS_A_CASE, (part + 1) * ORDERS_A_CASE + length - 1),
    }));
  };
  const [root = [], ...others] = Object.entries(SMALL_SETS).map(casesOf);
  const [mixed = [], longRoot = []] = Object.entries(LARGE_SETS).map(casesOf).map(scattered);
  return [...alternating(root, scattered(others.flat())), ...alternating(mixed, longRoot)];
}
