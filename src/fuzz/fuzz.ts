import { codecsFor } from '../profile/codecs.js';
import { summarise, type Summary } from '../results/summary.js';
import { counted } from '../support/format.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { Campaign } from './campaign.js';
import { CaseSource } from './cases/case-source.js';
import { Coverage } from './coverage.js';
import { FindingWriter } from './findings/write.js';
import { startTarget, withRealEnvironment, type EnvironmentRequest } from './real-environment.js';
import { FuzzRecorder, FuzzSampler, type RecorderOptions } from './recorder.js';
import { SessionRunner } from './session-runner.js';
import { SessionWorker } from './session-worker.js';
import { fitForFuzzing } from './settings.js';
import { readSeeds } from './user-seeds.js';

export interface FuzzRequest extends Omit<EnvironmentRequest, 'startAt'>, RecorderOptions {
  /** Stops the run. What has been found is kept. Before the first case, its reason is thrown. */
  signal: AbortSignal;
  /** For each finding's replay command: the flags that say who the gateways are. */
  replayFlags?: readonly string[];
}

/** Fuzzes the profile's target. Throws a UsageError if it is not healthy at the start. */
export async function fuzz(options: FuzzRequest): Promise<Summary> {
  const { signal, directory, warn, shard, replayFlags = [] } = options;
  const profile = fitForFuzzing(options.profile);
  const seeds = await readSeeds(profile.fuzz.seeds, codecsFor(profile), warn);
  return withRealEnvironment({ ...options, profile }, signal, async (env, plan) => {
    const source = new CaseSource(plan, seeds, shard);
    const { unusableSeeds, systematicCount } = source.mutator;
    const [unusable] = unusableSeeds;
    if (unusable)
      warn(
        `${counted(unusableSeeds.length, 'seed')} cannot be sent in ${plan.encoding}. The first, ${unusable.name}: ${unusable.reason}`,
      );
    const coverage = new Coverage(systematicCount);
    const writer = new FindingWriter(directory.path, plan, replayFlags, env.epochOffset);
    const recorder = new FuzzRecorder(plan, writer, options);
    const observer = new FuzzSampler(env, plan.gateways.count, coverage, recorder);
    const worker = new SessionWorker(env, plan, Math.random, { source, coverage, observer });
    const campaign = new Campaign(new SessionRunner(env, plan, worker, () => coverage.counters.restarts++), {
      failed: (failure) => recorder.failed(observer.take(), failure),
      excused: (warning) => coverage.warn('bystander-disturbed', () => warning),
      found: (finding, signature) => recorder.found(finding, signature),
    });
    await startTarget(env, plan);
    const interruption = await campaign.run().catch((error: unknown) => {
      if (recorder.totals && (error instanceof UsageError || error === signal.reason)) return reasonOf(error);
      throw error;
    });
    return summarise(recorder.end(observer.take(), interruption ?? ''));
  });
}
