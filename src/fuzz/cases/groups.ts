import { GROUPS, type MutatorGroup } from '../../mutate/groups.js';
import { FUZZ_GROUPS, levelOf, type FuzzGroup, type FuzzSettings } from '../../profile/schema/fuzz.js';

export function chosenGroups({ groups, exclude }: Pick<FuzzSettings, 'groups' | 'exclude'>): Set<FuzzGroup> {
  const isIn = (names: readonly string[], group: FuzzGroup): boolean =>
    names.includes(group) || names.includes(`level-${levelOf(group)}`);
  return new Set(FUZZ_GROUPS.filter((group) => (!groups || isIn(groups, group)) && !isIn(exclude, group)));
}

export function messageGroups(chosen: ReadonlySet<FuzzGroup>): MutatorGroup[] {
  return GROUPS.filter((group) => chosen.has(group));
}
