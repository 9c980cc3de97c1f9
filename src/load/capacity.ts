import { TRUNK_CALL } from '../isup/trunk-call.js';
import { CALLS } from '../msc/calls/call-scripts.js';
import { callLength } from '../profile/plan/isup-plan.js';
import type { Profile } from '../profile/schema/profile.js';
import { RECOVERY_METRICS } from '../profile/schema/threshold-rule.js';
import { rulesOf } from '../profile/schema/thresholds.js';
import type { Summary } from '../results/summary.js';
import { UsageError } from '../support/usage-error.js';
import { run, type LoadRunOptions } from './run.js';

function placesOnlyCalls({ mix = {}, role }: Profile): boolean {
  const names = Object.keys(mix).filter((name) => mix[name]! > 0);
  return names.length > 0 && names.every((name) => (role === 'msc' ? name in CALLS : name === TRUNK_CALL));
}

function problemOf(profile: Profile): string | undefined {
  const { capacity, gateways, mix, role, thresholds } = profile;
  const { minRate, maxRate, trial, confirm, timeLimit } = capacity;
  const misfit = rulesOf(thresholds).find(
    (rule) =>
      rule.stage !== null ||
      ['allRegistered', 'drift', 'rssGrowth', ...RECOVERY_METRICS].includes(rule.metric) ||
      (rule.unit === 'perSecond' && rule.procedure !== null),
  );
  if (capacity.of === 'gateways' && role === 'msc')
    return 'with role msc the gateways are real, so their number cannot be searched for';
  if (profile.callCommand !== undefined)
    return 'a search cannot tell which calls of a callCommand have failed, so place them with isup';
  if (capacity.of === 'calls' && !placesOnlyCalls(profile))
    return "a search for calls needs a profile whose mix holds nothing but calls, such as the built-in profile 'calls'";
  if (role === 'mgw' && !mix && gateways.register === 'once')
    return 'gateways that register once keep up no rate. Give the profile a mix, or gateways.register: repeatedly';
  if (misfit) return `the threshold ${misfit.name} does not fit a search, which sets its own stages and rates`;
  if (minRate > maxRate)
    return `the lowest ${capacity.of === 'gateways' ? 'number of gateways' : 'rate'}, ${minRate}, is above the highest, ${maxRate}`;
  return timeLimit < 2 * trial + Math.max(trial, confirm) + 3 * callLength(profile)
    ? 'the time limit must leave room for two trials and the confirmation. Raise it, or shorten them'
    : undefined;
}

/** The range counts gateways, and ends at those that the profile has. Without a mix they send heartbeats. */
function forGateways(profile: Profile): Profile {
  const { capacity, gateways, mix = { heartbeat: 1 } } = profile;
  const maxRate = Math.min(Math.floor(capacity.maxRate), gateways.count);
  const minRate = Math.min(Math.ceil(capacity.minRate), gateways.count);
  return { ...profile, mix, capacity: { ...capacity, minRate, maxRate } };
}

/** Replaces the profile's stages by a single one with no load, within which the trials run. */
export function searchProfile(given: Profile): Profile {
  const { of = given.isup && placesOnlyCalls(given) ? 'calls' : undefined } = given.capacity;
  const profile = of === 'gateways' ? forGateways(given) : { ...given, capacity: { ...given.capacity, of } };
  const problem = problemOf(profile);
  if (problem) throw new UsageError(problem);
  return {
    ...profile,
    stages: [{ pacer: 'ramp', from: 0, to: 0, duration: profile.capacity.timeLimit, warmup: false }],
    incidents: [],
    overload: undefined,
    thresholds: { ...profile.thresholds, stopEarly: false },
  };
}

/** Searches for the highest load that meets the thresholds. It is one run, so the gateways stay as they are between trials. */
export async function findCapacity(options: LoadRunOptions): Promise<Summary> {
  const profile = searchProfile(options.profile);
  if (options.profile.incidents.length > 0) options.warn("a search leaves out the profile's incidents");
  return run({ ...options, profile, isSearch: true });
}
