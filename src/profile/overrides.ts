import { UsageError } from '../support/usage-error.js';
import { loadProfile } from './load-profile.js';
import { checkTransportFlag } from './plan/link-plan.js';
import { comesBack, steadyStage } from './plan/stage-times.js';
import { problemsBetweenKeys } from './problems-between-keys.js';
import { loadInventory } from './provision/inventory.js';
import type { SearchSettings } from './schema/capacity.js';
import { isupSchema } from './schema/isup.js';
import { describeProblem } from './schema/problem.js';
import { withTrunkCalls, type Profile } from './schema/profile.js';

export interface Overrides extends Partial<
  Pick<Profile, 'target' | 'listen' | 'transport' | 'encoding' | 'driver' | 'workers' | 'seed'>
> {
  gateways?: number;
  inventory?: string;
  isup?: string;
  rate?: number | 'max';
  duration?: number;
  threshold?: string[];
  stopEarly?: boolean;
}

/** The flag turns the trunk peer on, and says where it connects. */
function withIsupFlag(profile: Profile, target: string | undefined): Profile {
  if (target === undefined) return profile;
  return withTrunkCalls({ ...profile, isup: { ...(profile.isup ?? isupSchema.parse({})), target, listen: undefined } });
}

export function withOverrides(profile: Profile, flags: Overrides): Profile {
  const given = flags.inventory === undefined ? undefined : loadInventory(flags.inventory);
  const count = flags.gateways ?? given?.rows.length ?? profile.gateways.count;
  const keepsStages = flags.rate === undefined && flags.duration === undefined;
  // An overload test that sets its own steps takes the flags for the first of them.
  const kept = profile.overload && !comesBack(profile.stages) ? profile.stages.slice(0, -1) : [];
  const changed: Profile = {
    ...withIsupFlag(profile, flags.isup),
    target: flags.target ?? profile.target,
    listen: flags.listen ?? profile.listen,
    transport: flags.transport ?? profile.transport,
    encoding: flags.encoding ?? profile.encoding,
    driver: flags.driver ?? profile.driver,
    workers: flags.workers ?? profile.workers,
    seed: flags.seed ?? profile.seed,
    gateways: { ...profile.gateways, count, inventory: given ?? profile.gateways.inventory },
    stages: keepsStages ? profile.stages : [...kept, steadyStage(profile.stages.slice(kept.length), count, flags)],
    thresholds: {
      ...profile.thresholds,
      rules: [...profile.thresholds.rules, ...(flags.threshold ?? [])],
      stopEarly: flags.stopEarly ?? profile.thresholds.stopEarly,
    },
  };
  checkTransportFlag(flags.transport, changed);
  const [problem] = problemsBetweenKeys(changed);
  if (problem?.path[0] === 'thresholds') throw new UsageError(`the threshold ${problem.message}`);
  if (problem?.place) throw new UsageError(describeProblem(problem));
  if (problem) throw new UsageError(`the flags do not fit the profile: ${describeProblem(problem)}`);
  return changed;
}

/**
 * The flags' count of gateways applies while the profile is checked, or it could have too few addresses for the
 * default count.
 */
export function loadWithOverrides(nameOrPath: string, flags: Overrides): Profile {
  const defaultCount = flags.gateways ?? (flags.inventory === undefined ? undefined : 1);
  return withOverrides(loadProfile(nameOrPath, defaultCount), flags);
}

export interface MscOverrides {
  callRate?: number;
  hold?: number;
  delay?: number;
  loss?: number;
  capacity?: number;
  trunks?: number;
  auditEvery?: number;
  maxVersion?: number;
  isup?: string;
}

export function withMscOverrides(profile: Profile, flags: MscOverrides): Profile {
  const { msc } = profile;
  const {
    callRate = msc.callRate,
    hold = msc.hold,
    trunks = msc.trunks,
    auditEvery = msc.auditEvery,
    maxVersion = msc.version,
  } = flags;
  const { delay = msc.answer.delay, loss = msc.answer.loss, capacity = msc.answer.capacity } = flags;
  return {
    ...withIsupFlag(profile, flags.isup),
    msc: {
      ...msc,
      callRate,
      hold,
      trunks,
      auditEvery,
      version: maxVersion,
      answer: { ...msc.answer, delay, loss, capacity },
    },
  };
}

export type SearchOverrides = Partial<
  Pick<SearchSettings, 'of' | 'minRate' | 'maxRate' | 'precision' | 'confirm' | 'timeLimit'>
> & {
  rate?: number;
  duration?: number;
};

export function withSearchOverrides(profile: Profile, flags: SearchOverrides): Profile {
  const { capacity } = profile;
  const { rate: startRate = capacity.startRate, minRate = capacity.minRate, maxRate = capacity.maxRate } = flags;
  const { duration: trial = capacity.trial, confirm = capacity.confirm, timeLimit = capacity.timeLimit } = flags;
  const changed = { of: flags.of ?? capacity.of, startRate, minRate, maxRate, trial, confirm, timeLimit };
  return { ...profile, capacity: { ...capacity, ...changed, precision: flags.precision ?? capacity.precision } };
}
