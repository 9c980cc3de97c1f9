import { performance } from 'node:perf_hooks';

const { hrtime } = process;
const [startSeconds, startNanoseconds] = hrtime();
const startReading = performance.now() - startNanoseconds / 1e6;

/** Returns monotonic milliseconds. It equals `performance.now()`, but makes no garbage when polled in a loop. */
export function clock(): number {
  const time = hrtime();
  return 1000 * (time[0] - startSeconds) + time[1] / 1e6 + startReading;
}

/** Add this to a reading of `clock` for milliseconds since 1970. */
export function epochOffset(): number {
  return Date.now() - clock();
}

/** Turns a moment given as `process.hrtime.bigint()`, which all threads share, into a reading of `clock`. */
export function clockAt(moment: bigint): number {
  return clock() + Number(moment - hrtime.bigint()) / 1e6;
}
