import { z } from 'zod';
import { GROUP_LEVELS, GROUPS, type MutatorGroup } from '../../mutate/groups.js';
import {
  duration,
  durationOrZero,
  listOf,
  oneOf,
  rateOrMax,
  share,
  text,
  textTakenBy,
  wholeNumber,
  yesOrNo,
} from './quantities.js';

/** The mutator groups of level 4. */
const SEQUENCE_GROUPS = ['order', 'duplicates', 'strays', 'segments', 'link-drops', 'floods', 'replies'] as const;
/** Level 5 combines the moves and values of the other levels. */
const DEEP_GROUPS = ['calls', 'two-party', 'guided', 'long-floods', 'pairs', 'words'] as const;
export type SequenceGroup = (typeof SEQUENCE_GROUPS | typeof DEEP_GROUPS)[number];

export const FUZZ_GROUPS = [...GROUPS, ...SEQUENCE_GROUPS, ...DEEP_GROUPS] as const;
export type FuzzGroup = (typeof FUZZ_GROUPS)[number];

export function levelOf(group: string): number {
  return GROUP_LEVELS[group as MutatorGroup] ?? (DEEP_GROUPS.some((each) => each === group) ? 5 : 4);
}

/** The gateways that are never fuzzed: the probe, a bystander that stays registered, and one that keeps rebooting. */
export const PROBE_GATEWAYS = [1, 2, 3] as const;

const WARNING_KINDS = [
  'undecodable-reply',
  'duplicate-executed',
  'invalid-accepted',
  'misdirected-reply',
  'bystander-disturbed',
  'resource-unconfirmed',
] as const;
export type WarningKind = (typeof WARNING_KINDS)[number];

export const RESOURCES = ['memory', 'descriptors', 'cpu'] as const;
export type Resource = (typeof RESOURCES)[number];

export const caseCount = wholeNumber(1, 1e12);
export const fuzzedGateways = wholeNumber(1, 1000);
export const fuzzGroup = oneOf([...FUZZ_GROUPS, 'level-1', 'level-2', 'level-3', 'level-4', 'level-5']);
export const shellCommand = text.refine((command) => /^[^\0]+$/.test(command), 'expected a shell command');

export const fuzzWorkers = wholeNumber(1, 64);
export const processId = wholeNumber(1, 2 ** 22);
const outputPatterns = listOf(
  textTakenBy((pattern) => {
    if (new RegExp(pattern).test('')) throw new Error('this regular expression matches any text');
  }),
  'regular expressions',
);

export const fuzzSchema = z.strictObject({
  cases: caseCount.optional(),
  duration: duration.optional(),
  rate: rateOrMax.default('max'),
  gateways: fuzzedGateways.optional(),
  groups: listOf(fuzzGroup, 'mutator groups').min(1, 'expected at least one group').optional(),
  exclude: listOf(fuzzGroup, 'mutator groups').default([]),
  seeds: listOf(text, 'files').default([]),
  dictionary: text.optional(),
  workers: fuzzWorkers.default(1),
  coverage: yesOrNo.default(false),
  harsh: yesOrNo.default(false),
  hangAfter: duration.default(5000),
  slowdown: duration.default(25),
  failOn: listOf(oneOf(WARNING_KINDS), 'warnings').default([]),
  start: shellCommand.optional(),
  restart: shellCommand.optional(),
  health: shellCommand.optional(),
  logs: listOf(text, 'files').default([]),
  watchPid: processId.optional(),
  alarms: outputPatterns.default([]),
  silence: outputPatterns.default([]),
  resources: listOf(oneOf(RESOURCES), 'resources').default([...RESOURCES]),
  known: text.optional(),
  startWithin: duration.default(30_000),
  minimiseFor: durationOrZero.default(30_000),
  maxFailures: wholeNumber(1, 10_000).default(20),
  history: wholeNumber(100, 5_000_000).default(100_000),
});

export type FuzzSettings = z.output<typeof fuzzSchema>;

export const mutatedSchema = z.strictObject({
  share: share.refine((value) => value <= 0.9, 'expected at most 90%').default(0),
  groups: listOf(oneOf(GROUPS.filter((group) => group !== 'framing')), 'mutator groups')
    .min(1, 'expected at least one group')
    .optional(),
});
