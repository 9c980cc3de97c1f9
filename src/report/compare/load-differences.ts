import { differencesBetween, portable, without } from '../../profile/plan/plan-differences.js';
import type { Plan } from '../../profile/plan/plan.js';

/** Two runs of one load may differ in these keys. Every other key of the plan counts, so a new one is never overlooked. */
const NOT_LOAD = [
  'formatVersion',
  'description',
  'profileName',
  'profileText',
  'target',
  'secondaries',
  'sourceIp',
  'allowRemote',
  'workers',
  'seed',
  'idSalt',
  'startAt',
  'thresholds',
  'waive',
  'expectedErrors',
  'drain',
  'isEmbeddedTarget',
  'mergedFrom',
  'isSearch',
  'isSteered',
  'fuzz',
  'pcap',
  'pcapLimit',
  'pcapKeep',
  'server',
];
const MAX_SHOWN = 8;

/** Warnings that the two runs did not put the same load on their targets. */
export function loadDifferences(a: Plan, b: Plan, [nameA, nameB] = ['A', 'B']): string[] {
  const searches = [a, b].filter(({ isSearch }) => isSearch).length;
  const ignored = [
    ...NOT_LOAD.filter((key) => searches === 0 || key !== 'thresholds'),
    // As settings of the embedded MSC Server these are the target, and not the load.
    ...(a.role === 'mgw' ? ['msc'] : []),
    ...(searches > 0 ? ['stages'] : ['capacity']),
  ];
  const loadOf = (plan: Plan): object => without(portable(plan), ignored);
  const found = [
    ...(searches === 1 ? ['only one is a capacity search'] : []),
    ...[...differencesBetween(loadOf(a), loadOf(b))].map(
      (each) => `${each.path} is ${each.a} in ${nameA} and ${each.b} in ${nameB}`,
    ),
  ];
  const more = found.length > MAX_SHOWN ? [`and ${found.length - MAX_SHOWN} more`] : [];
  return found.length > 0 ? [`The loads differ: ${[...found.slice(0, MAX_SHOWN), ...more].join('; ')}.`] : [];
}
