/** The mutator groups that a user can choose or exclude, each with its level. */
export const GROUP_LEVELS = {
  bytes: 1,
  framing: 1,
  'ber-tags': 2,
  'ber-lengths': 2,
  'ber-nesting': 2,
  'ber-contents': 2,
  'ber-wrapping': 2,
  'text-tokens': 2,
  'text-braces': 2,
  'text-quotes': 2,
  'text-comments': 2,
  sdp: 2,
  'out-of-range': 2,
  numbers: 3,
  enumerations: 3,
  strings: 3,
  lists: 3,
  identifiers: 3,
  packages: 3,
  presence: 3,
  placement: 3,
} as const;

export type MutatorGroup = keyof typeof GROUP_LEVELS;
export const GROUPS = Object.keys(GROUP_LEVELS) as MutatorGroup[];
