import { UsageError } from '../support/usage-error.js';
import { midPatternProblem } from './mid-pattern.js';
import type { Profile } from './schema.js';
import { steadyStage } from './stages.js';

export interface Overrides extends Partial<Pick<Profile, 'target' | 'encoding' | 'driver' | 'workers' | 'seed'>> {
  gateways?: number;
  rate?: number | 'max';
  duration?: number;
}

export function withOverrides(profile: Profile, flags: Overrides): Profile {
  const count = flags.gateways ?? profile.gateways.count;
  const problem = midPatternProblem(profile.gateways.mid, count);
  if (problem) throw new UsageError(`--gateways ${count} does not fit the profile's gateways.mid: ${problem}`);
  const keepsStages = flags.rate === undefined && flags.duration === undefined;
  return {
    ...profile,
    target: flags.target ?? profile.target,
    encoding: flags.encoding ?? profile.encoding,
    driver: flags.driver ?? profile.driver,
    workers: flags.workers ?? profile.workers,
    seed: flags.seed ?? profile.seed,
    gateways: { ...profile.gateways, count },
    stages: keepsStages ? profile.stages : [steadyStage(profile.stages, count, flags)],
  };
}
