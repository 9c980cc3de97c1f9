// Each function loads its code when it is first called, so that a program that only decodes starts quickly.
import type { ReplayResult } from '../fuzz/replay/replay.js';
import type { Result } from './call.js';
import type { CapacityOptions } from './load.js';
import type { FuzzOptions, ReplayOptions, RunOptions } from './options.js';

/**
 * Runs a load, as `mcstorm run` does. It rejects only for bad input or set-up. A failed threshold gives the verdict
 * `fail`.
 */
export async function run(options: RunOptions = {}): Promise<Result> {
  return (await import('./load.js')).run(options);
}

/** Searches for the highest rate that meets the thresholds, as `mcstorm capacity` does. */
export async function capacity(options: CapacityOptions = {}): Promise<Result> {
  return (await import('./load.js')).capacity(options);
}

/** Fuzzes the target, as `mcstorm fuzz` does. */
export async function fuzz(options: FuzzOptions = {}): Promise<Result> {
  return (await import('./fuzz.js')).fuzz(options);
}

/** Sends a finding, or a folder of them, again. */
export async function replay(findings: string, options: ReplayOptions = {}): Promise<ReplayResult> {
  return (await import('./fuzz.js')).replay(findings, options);
}
