export const EXIT_CODES = {
  pass: 0,
  /** A threshold failed. */
  fail: 1,
  /** Bad usage, input or set-up. */
  usage: 2,
  /** The generator fell behind, there was no data, or the run was interrupted. */
  inconclusive: 3,
} as const;
