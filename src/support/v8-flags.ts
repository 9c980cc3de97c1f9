import { setFlagsFromString } from 'node:v8';

/**
 * Threads started from now on have V8's largest young generation from the first. Left alone, V8 shrinks and regrows it
 * over a quarter of an hour, by 30 MB a thread, which in a soak cannot be told from a leak.
 */
export function fixYoungGeneration(): void {
  setFlagsFromString('--min-semi-space-size=16');
}

/**
 * For a process that only fuzzes. V8 would take a case's objects for long-lived, and make them in the old generation.
 * Fuzzing also runs so much code that a third of its first seconds goes on compiling, which less inlining shortens.
 */
export function tuneForFuzzing(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=300');
}
