import type { WorkerOptions } from 'node:worker_threads';
import { SEMI_SPACE_MB } from './v8-flags.js';

export const THREAD_OPTIONS: Pick<WorkerOptions, 'resourceLimits' | 'execArgv'> = {
  // V8 counts three semi-spaces to a young generation. From Node 24 on, its own limit is two to four times this.
  resourceLimits: { maxYoungGenerationSizeMb: 3 * SEMI_SPACE_MB },
  // A thread inherits Node's flags, and cannot load a file under the one that `node --eval` needs for a module.
  ...(process.execArgv.some((flag) => flag.startsWith('--input-type')) && { execArgv: [] }),
};
