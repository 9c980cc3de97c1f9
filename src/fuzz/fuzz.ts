import { codecsFor } from '../profile/plan/link-plan.js';
import { summarise, type Summary } from '../results/summary.js';
import { counted } from '../support/format.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { Campaign, type CampaignHost } from './campaign.js';
import { CaseSource } from './cases/case-source.js';
import { Coverage } from './coverage.js';
import { startTarget, withRealEnvironment, type EnvironmentRequest } from './environment.js';
import { knownSignatures } from './findings/read.js';
import { FindingWriter } from './findings/write.js';
import { readDictionary, readSeeds } from './inputs.js';
import { FuzzRecorder, FuzzSampler, type RecorderOptions } from './recorder.js';
import { SessionRunner } from './session-runner.js';
import { SessionWorker } from './session-worker.js';
import { fitForFuzzing } from './settings.js';
import { Faults } from './triage/faults.js';
import { runOnWorkers, type RunCampaign } from './workers/team.js';

interface FuzzRequest extends Omit<EnvironmentRequest, 'startAt'>, RecorderOptions {
  /** Stops the run, and keeps the findings. Before the first case, its reason is thrown. */
  signal: AbortSignal;
  /** The flags that name the gateways, for each finding's replay command. */
  replayFlags?: readonly string[];
}

/** Fuzzes the profile's target. Throws a UsageError if it is not healthy at the start. */
export async function fuzz(options: FuzzRequest): Promise<Summary> {
  const { signal, directory, warn, shard, replayFlags = [] } = options;
  const profile = fitForFuzzing(options.profile);
  const seeds = await readSeeds(profile.fuzz.seeds, codecsFor(profile), warn);
  const dictionary = profile.fuzz.dictionary === undefined ? [] : readDictionary(profile.fuzz.dictionary);
  const faults = new Faults(
    profile.fuzz.known === undefined ? undefined : knownSignatures(profile.fuzz.known, profile.fuzz),
  );
  return withRealEnvironment({ ...options, profile }, signal, async (env, plan) => {
    const source = new CaseSource(plan, seeds, shard, dictionary);
    const { unusableSeeds } = source.mutator;
    const [unusable] = unusableSeeds;
    if (unusable)
      warn(
        `${counted(unusableSeeds.length, 'seed')} cannot be sent in ${plan.encoding}. The first, ${unusable.name}: ${unusable.reason}`,
      );
    const recorder = new FuzzRecorder(
      plan,
      new FindingWriter(directory.path, plan, replayFlags, env.epochOffset),
      options,
    );
    const between = new Coverage(0);
    const host: CampaignHost = {
      failed: (failure) => recorder.failed(failure),
      excused: (kind, warning) => between.warn(kind, () => warning),
      found: (finding, signature, isKnown) => recorder.found(finding, signature, isKnown),
      foundAgain: (signature, culprit) => recorder.foundAgain(signature, culprit),
    };
    const campaign: RunCampaign = async (env, plan, worker) => {
      await startTarget(env, plan);
      return new Campaign(new SessionRunner(env, plan, worker, () => between.counters.restarts++), host, faults).run();
    };
    const alone = (): Promise<string | undefined> => {
      const coverage = new Coverage(source.mutator.systematicCount);
      const observer = new FuzzSampler(env, plan.gateways.count, coverage, recorder);
      return campaign(env, plan, new SessionWorker(env, plan, Math.random, { source, coverage, observer }));
    };
    const running = plan.workers === 1 ? alone() : runOnWorkers(env, plan, { seeds, dictionary }, recorder, campaign);
    const interruption = await running.catch((error: unknown) => {
      if (recorder.totals && (error instanceof UsageError || error === signal.reason)) return reasonOf(error);
      throw error;
    });
    return summarise(recorder.end(between.take(false), interruption ?? ''));
  });
}
