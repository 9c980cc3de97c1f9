import { codecsFor } from '../profile/codecs.js';
import { summarise, type Summary } from '../results/summary.js';
import { counted } from '../support/format.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { Campaign } from './campaign.js';
import { CaseSource } from './cases/case-source.js';
import { Coverage } from './coverage.js';
import { FindingWriter } from './findings/write.js';
import { startTarget, withRealEnvironment, type EnvironmentRequest } from './real-environment.js';
import { FuzzRecorder, type RecorderOptions } from './recorder.js';
import { SessionRunner } from './session-runner.js';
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
    const sessions = new SessionRunner(env, plan, Math.random);
    const writer = new FindingWriter(directory.path, plan, replayFlags, env.epochOffset);
    const recorder = new FuzzRecorder(env, sessions, coverage, writer, options);
    await startTarget(env, plan);
    const interruption = await new Campaign(sessions, source, coverage, recorder).run().catch((error: unknown) => {
      if (recorder.totals && (error instanceof UsageError || error === signal.reason)) return reasonOf(error);
      throw error;
    });
    return summarise(recorder.end(interruption ?? ''));
  });
}
