import { setFlagsFromString } from 'node:v8';

/**
 * Threads started from now on have V8's largest young generation from the first. Left alone, V8 shrinks and regrows it
 * over a quarter of an hour, by 30 MB a thread, which in a soak cannot be told from a leak.
 */
export function fixYoungGeneration(): void {
  setFlagsFromString('--min-semi-space-size=16');
}
