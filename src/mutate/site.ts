import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';
import type { Group } from './groups.js';

/** How soon a change is tried: the most telling ones of its field, the other likely ones, or all the rest. */
export type Tier = 0 | 1 | 2;

export interface Change<Edit = unknown> {
  readonly group: Group;
  readonly mutator: string;
  readonly value: string;
  readonly tier: Tier;
  readonly edit: Edit;
  /** It makes the field one that no decoder may accept. */
  readonly breaks: boolean;
  /** It takes as long as dozens of other cases, here and in the target. */
  readonly isCostly: boolean;
}

/** A case in the making. It is a message until the first change to its octets. */
export class Draft {
  private encoded: Buffer | undefined;

  constructor(
    readonly codec: Codec,
    public message: Message,
  ) {}

  get bytes(): Buffer {
    return (this.encoded ??= this.codec.encode(this.message));
  }

  set bytes(bytes: Buffer) {
    this.encoded = bytes;
  }
}

/** The order in which the changes of a stacked case apply. */
export const enum Stage {
  model,
  /** Encodes the message, with one field overwritten. */
  encoding,
  syntax,
  octets,
}

/** A place in a seed, with every change that can be made there. */
export interface Site<Edit = unknown> {
  readonly stage: Stage;
  /** Unique in its seed. */
  readonly path: string;
  readonly field: string;
  /** Equal for two sites that a target is likely to handle with the same code. */
  readonly role: string;
  /** How many of the parts that lead to it, itself included, the seed lacks. */
  readonly distance: number;
  /** What it means depends on the procedure, so it is worth trying in every seed. */
  readonly isProcedural: boolean;
  /** A decoder cannot pass over it. */
  readonly isEssential: boolean;
  /** Its few changes are for the decoder, so it is tried early, and in only one of its field's places. */
  readonly isOncePerField?: boolean;
  readonly changes: readonly Change<Edit>[];
  apply(draft: Draft, edit: Edit): void;
}

const COSTLY_TEXT = 2000;
const COSTLY_COUNT = 16;
/** The mutators whose value is a number of copies. */
const COUNTING = /^(?:repeat|extend|nest)/;

export type Tiers<Item> = readonly (readonly Item[])[];

/** One change for each item of each tier. Of two items with the same name, the earlier one stays. */
export function tiered<Item, Edit>(
  group: Group,
  mutator: string,
  tiers: Tiers<Item>,
  editOf: (item: Item) => Edit,
  nameOf: (item: Item) => string = (item) => spelled(String(item)),
): Change<Edit>[] {
  const changes = new Map<string, Change<Edit>>();
  tiers.forEach((items, tier) => {
    for (const item of items) {
      const value = nameOf(item);
      const isCostly =
        (typeof item === 'string' && item.length > COSTLY_TEXT) ||
        (COUNTING.test(mutator) && Number(item) > COSTLY_COUNT);
      if (!changes.has(value))
        changes.set(value, { group, mutator, value, tier: tier as Tier, edit: editOf(item), breaks: false, isCostly });
    }
  });
  return [...changes.values()];
}

/** One change for each named edit of each tier. */
export function named<Edit>(group: Group, mutator: string, ...tiers: Record<string, Edit>[]): Change<Edit>[] {
  return tiered(
    group,
    mutator,
    tiers.map((edits) => Object.entries(edits)),
    ([, edit]) => edit,
    ([name]) => name,
  );
}

export function breaking<Edit>(changes: Change<Edit>[]): Change<Edit>[] {
  return changes.map((change) => ({ ...change, breaks: true }));
}

const LONGEST_SPELLING = 24;

/** Any text as a short piece of a case's name, in printable ASCII without spaces. */
export function spelled(text: string): string {
  if (text.length > LONGEST_SPELLING) return `${spelled(text.slice(0, 8))}..${spelled(text.slice(-4))}(${text.length})`;
  return text.replace(/[^!-~]/g, (each) => `\\x${each.charCodeAt(0).toString(16).padStart(2, '0')}`) || 'empty';
}

export function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key)!;
  };
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from + 1 }, (_, index) => from + index);
}
