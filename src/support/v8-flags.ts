import { setFlagsFromString } from 'node:v8';
import type { WorkerOptions } from 'node:worker_threads';

/** What a thread allocates between two collections. */
export const SEMI_SPACE_MB = 16;

/**
 * Threads started from now on have the largest young generation that THREAD_OPTIONS allows, from the first. Left alone, V8
 * shrinks and regrows it over a quarter of an hour, by 30 MB a thread, which in a soak cannot be told from a leak.
 */
export function fixYoungGeneration(): void {
  setFlagsFromString(`--min-semi-space-size=${SEMI_SPACE_MB}`);
}

/**
 * V8 sees a call's descriptors or a fuzzer's seeds outlive a collection, and from then on would make all that the same
 * code decodes in the old generation. That costs busy gateways a fifth of their speed. For a process of our own.
 */
export function allocateYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}

/** Each spares pauses that would show in a worker's send lag, or in the delay of the reference MSC Server. */
const FOR_LOAD = [
  // What ran only at the start would be unknown to the compiler, and each new stage would undo its work.
  '--no-lazy-feedback-allocation',
  // Little survives a collection, so to wait for helper threads takes longer than to do without.
  '--no-parallel-scavenge',
  '--no-minor-gc-task',
  // It makes a full collection eight seconds after the start.
  '--no-memory-reducer-for-small-heaps',
];

/** For a process that does nothing else. */
export function tuneForLoad(): void {
  for (const flag of FOR_LOAD) setFlagsFromString(flag);
}

const FOR_FUZZING = [
  // The cases' buffers would set off a full collection every few seconds.
  '--heap-growing-percent=200',
  '--semi-space-growth-factor=16',
  // Fuzzing runs so much code that a third of its first seconds goes on compiling.
  '--max-inlined-bytecode-size-cumulative=300',
];

/** For a process that does nothing else. */
export function tuneForFuzzing(): void {
  for (const flag of FOR_FUZZING) setFlagsFromString(flag);
}

export const THREAD_OPTIONS: Pick<WorkerOptions, 'resourceLimits' | 'execArgv'> = {
  // V8 counts three semi-spaces to a young generation. From Node 24 on, its own limit is two to four times this.
  resourceLimits: { maxYoungGenerationSizeMb: 3 * SEMI_SPACE_MB },
  // A thread inherits Node's flags, and cannot load a file under the one that `node --eval` needs for a module.
  ...(process.execArgv.some((flag) => flag.startsWith('--input-type')) && { execArgv: [] }),
};
