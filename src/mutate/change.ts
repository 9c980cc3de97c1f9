import type { MutatorGroup } from './groups.js';

/** Tier 0 has the changes most likely to find a fault, and is tried first. Tier 2 has the least likely. */
export type Tier = 0 | 1 | 2;
export type Tiers<Item> = readonly (readonly Item[])[];

export interface SiteChange<Edit = unknown> {
  readonly group: MutatorGroup;
  readonly mutator: string;
  readonly value: string;
  readonly label: string;
  readonly tier: Tier;
  readonly edit: Edit;
  /** No decoder may accept the changed field. */
  readonly breaks: boolean;
}

/** Gives every change the same hidden class. */
export function changeOf<Edit>(
  group: MutatorGroup,
  mutator: string,
  value: string,
  tier: Tier,
  edit: Edit,
  breaks = false,
): SiteChange<Edit> {
  return { group, mutator, value, label: `/${mutator}:${value}`, tier, edit, breaks };
}

/** Makes one change for each item of each tier. Of two items with the same name, the first is kept. */
export function tiered<Item, Edit>(
  group: MutatorGroup,
  mutator: string,
  tiers: Tiers<Item>,
  editOf: (item: Item) => Edit,
  nameOf: (item: Item) => string = (item) => spelled(String(item)),
): SiteChange<Edit>[] {
  const changes: SiteChange<Edit>[] = [];
  const values = new Set<string>();
  tiers.forEach((items, tier) => {
    for (const item of items) {
      const value = nameOf(item);
      if (values.size === values.add(value).size) continue;
      changes.push(changeOf(group, mutator, value, tier as Tier, editOf(item)));
    }
  });
  return changes;
}

export function named<Edit>(
  group: MutatorGroup,
  mutator: string,
  ...tiers: Record<string, Edit>[]
): SiteChange<Edit>[] {
  return tiered(
    group,
    mutator,
    tiers.map((edits) => Object.entries(edits)),
    ([, edit]) => edit,
    ([name]) => name,
  );
}

export function revised<Edit>(old: SiteChange<unknown>, parts: Partial<SiteChange<Edit>>): SiteChange<Edit> {
  const { group = old.group, value = old.value, tier = old.tier, edit = old.edit as Edit, breaks = old.breaks } = parts;
  return changeOf(group, old.mutator, value, tier, edit, breaks);
}

export function breaking<Edit>(changes: SiteChange<Edit>[]): SiteChange<Edit>[] {
  return changes.map((change) => revised(change, { breaks: true }));
}

export function mapTiers<From, To>(tiers: Tiers<From>, map: (item: From) => To | undefined): Tiers<To> {
  return tiers.map((items) => items.map(map).filter((item) => item !== undefined));
}

export function joinTiers<Item>(...all: Tiers<Item>[]): Tiers<Item> {
  return [0, 1, 2].map((tier) => ([] as Item[]).concat(...all.map((tiers) => tiers[tier] ?? [])));
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from + 1 }, (_, index) => from + index);
}

const LONGEST_SPELLING = 24;

/** Shortens text for a case's name, in printable ASCII without spaces. */
export function spelled(text: string): string {
  if (text.length > LONGEST_SPELLING) return `${spelled(text.slice(0, 8))}..${spelled(text.slice(-4))}(${text.length})`;
  return text.replace(/[^!-~]/g, (each) => `\\x${each.charCodeAt(0).toString(16).padStart(2, '0')}`) || 'empty';
}

export function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => {
    let value = made.get(key);
    if (value === undefined && !made.has(key)) made.set(key, (value = make(key)));
    return value!;
  };
}
