import { codecsFor } from '../profile/codecs.js';
import { summarise, type Summary } from '../results/summary.js';
import { counted } from '../support/format.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { Campaign } from './campaign.js';
import { Repertoire } from './cases/case-source.js';
import { Coverage } from './coverage.js';
import { FindingWriter } from './findings/write.js';
import { Journal, type JournalOptions } from './recorder.js';
import { startTarget, withRealLab, type LabRequest } from './real-environment.js';
import { fitForFuzzing } from './settings.js';
import { Trials } from './session-runner.js';
import { readSeeds } from './user-seeds.js';

export interface FuzzOptions extends Omit<LabRequest, 'startAt'>, JournalOptions {
  /** Stops the run. What has been found is kept. Before the first case, its reason is thrown. */
  signal: AbortSignal;
  /** For each finding's replay command: the flags that say who the gateways are. */
  replayFlags?: readonly string[];
}

/** Fuzzes the profile's target. Throws a UsageError if it is not healthy at the start. */
export async function fuzz(options: FuzzOptions): Promise<Summary> {
  const { signal, directory, warn, shard, replayFlags = [] } = options;
  const profile = fitForFuzzing(options.profile);
  const seeds = await readSeeds(profile.fuzz.seeds, codecsFor(profile), warn);
  return withRealLab({ ...options, profile }, signal, async (lab, plan) => {
    const repertoire = new Repertoire(plan, seeds, shard);
    const { unusableSeeds, systematicCount } = repertoire.mutator;
    const [unusable] = unusableSeeds;
    if (unusable)
      warn(
        `${counted(unusableSeeds.length, 'seed')} cannot be sent in ${plan.encoding}. The first, ${unusable.name}: ${unusable.reason}`,
      );
    const coverage = new Coverage(systematicCount);
    const trials = new Trials(lab, plan, Math.random);
    const writer = new FindingWriter(directory.path, plan, replayFlags, lab.epochOffset);
    const journal = new Journal(lab, trials, coverage, writer, options);
    await startTarget(lab, plan);
    const interruption = await new Campaign(trials, repertoire, coverage, journal).run().catch((error: unknown) => {
      if (journal.totals && (error instanceof UsageError || error === signal.reason)) return reasonOf(error);
      throw error;
    });
    return summarise(journal.end(interruption ?? ''));
  });
}
