import { setFlagsFromString } from 'node:v8';
import type { WorkerOptions } from 'node:worker_threads';

/** What a thread allocates between two collections. */
const SEMI_SPACE_MB = 16;

/**
 * Gives threads that start later a young generation of fixed size. V8 would otherwise shrink and regrow it by 30 MB a
 * thread over a quarter of an hour, which looks like a leak in a soak.
 */
export function fixYoungGeneration(): void {
  setFlagsFromString(`--min-semi-space-size=${SEMI_SPACE_MB}`);
}

/**
 * Turns off pretenuring. Once a call's descriptors or a fuzzer's seeds outlive a collection, V8 would put all that the
 * decoder makes in the old generation, which slows busy gateways by a fifth. It affects the whole process.
 */
export function allocateYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}

/** Each flag avoids pauses that would show in a worker's send lag, or in the delay of the reference MSC Server. */
const FOR_LOAD = [
  // Code that ran only at the start would have no type feedback, so each new stage would cause deoptimisation.
  '--no-lazy-feedback-allocation',
  // Little survives a collection, so waiting for helper threads costs more than they save.
  '--no-parallel-scavenge',
  '--no-minor-gc-task',
  // The memory reducer makes a full collection eight seconds after the start.
  '--no-memory-reducer-for-small-heaps',
];

/** Affects the whole process. */
export function tuneForLoad(): void {
  for (const flag of FOR_LOAD) setFlagsFromString(flag);
}

/** Without this flag, the cases' buffers would set off a full collection every few seconds. */
const FOR_FUZZING = ['--heap-growing-percent=200'];

/** Affects the whole process. */
export function tuneForFuzzing(): void {
  for (const flag of FOR_FUZZING) setFlagsFromString(flag);
}

export const THREAD_OPTIONS: Pick<WorkerOptions, 'resourceLimits' | 'execArgv'> = {
  // V8 counts three semi-spaces to a young generation. From Node 24 on, its own limit is two to four times this.
  resourceLimits: { maxYoungGenerationSizeMb: 3 * SEMI_SPACE_MB },
  // A thread inherits Node's flags, and cannot load its file under --input-type.
  ...(process.execArgv.some((flag) => flag.startsWith('--input-type')) && { execArgv: [] }),
};

/** V8 lets a heap grow to four times what is in use before it collects. That is too much once peers have filled ours. */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=20');
}
