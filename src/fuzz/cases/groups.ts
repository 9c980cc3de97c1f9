import { GROUPS, type MutatorGroup } from '../../mutate/groups.js';
import { FUZZ_GROUPS, levelOf, type FuzzGroup, type FuzzSettings } from '../../profile/schema/fuzz.js';

/** Excluding any of these excludes the group of level 5 too. */
const BUILDS_ON: Partial<Record<FuzzGroup, readonly string[]>> = {
  calls: ['level-4'],
  'two-party': ['level-4'],
  guided: ['level-4', 'order'],
  'long-floods': ['level-4', 'floods'],
  pairs: ['level-3'],
  words: ['level-3'],
};

export function chosenGroups({ groups, exclude }: Pick<FuzzSettings, 'groups' | 'exclude'>): Set<FuzzGroup> {
  const isIn = (names: readonly string[], group: FuzzGroup): boolean =>
    names.includes(group) || names.includes(`level-${levelOf(group)}`);
  const isExcluded = (group: FuzzGroup): boolean =>
    isIn(exclude, group) || exclude.some((name) => BUILDS_ON[group]?.includes(name));
  return new Set(FUZZ_GROUPS.filter((group) => (!groups || isIn(groups, group)) && !isExcluded(group)));
}

export function messageGroups(chosen: ReadonlySet<FuzzGroup>): MutatorGroup[] {
  return GROUPS.filter((group) => chosen.has(group));
}
