import { performance } from 'node:perf_hooks';

/** Milliseconds on this thread's steady clock. */
export function clock(): number {
  return performance.now();
}

/** Add this to a reading of `clock` for milliseconds since 1970. */
export function epochOffset(): number {
  return Date.now() - clock();
}

/** Turns a moment given as `process.hrtime.bigint()`, which all threads share, into a reading of `clock`. */
export function clockAt(hrtime: bigint): number {
  return clock() + Number(hrtime - process.hrtime.bigint()) / 1e6;
}
