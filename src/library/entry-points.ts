// Each function loads its code when it is first called, so that a program that only decodes starts quickly.
import type { ReplayResult } from '../fuzz/replay/replay.js';
import type { InferredProfile } from '../infer/infer-profile.js';
import type { LearnOptions } from '../infer/read-recording.js';
import type { TraceStep } from '../report/trace/ladder.js';
import type { TraceOptions } from '../report/trace/trace.js';
import { UsageError } from '../support/usage-error.js';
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

/** Searches for the highest load that meets the thresholds, as `mcstorm capacity` does. */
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

/** Learns a profile from a capture or a file of messages, as `mcstorm init --from` does. It sends and writes nothing. */
export async function learnProfile(capture: string, options: LearnOptions = {}): Promise<InferredProfile> {
  const { gateway = '', onWarning = String } = (options ?? {}) as Record<string, unknown>;
  if (typeof capture !== 'string' || typeof gateway !== 'string' || typeof onWarning !== 'function')
    throw new UsageError(
      'learnProfile takes the path of a capture, and optionally { gateway: string, onWarning: function }',
    );
  return (await import('../infer/read-recording.js')).learnProfile(capture, options ?? {});
}

/** Yields the messages of a capture, or of a run's sampled failures, as `mcstorm trace --json` prints them. */
export async function* trace(path: string, options: TraceOptions = {}): AsyncGenerator<TraceStep> {
  const { traceOf } = await import('../report/trace/trace.js');
  for await (const item of traceOf(path, options)) if (item.kind === 'step') yield item.step;
}
