export const EXIT_CODES = {
  pass: 0,
  /** A threshold or a row of `check` failed, there is a finding, or `compare` saw a regression. */
  fail: 1,
  /** Bad usage, input or set-up. */
  usage: 2,
  /** The generator fell behind, there was no data, or the run was interrupted. */
  inconclusive: 3,
} as const;
