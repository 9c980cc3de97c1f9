import { withOverrides, type Overrides } from '../profile/overrides.js';
import { fuzzSchema, PROBE_GATEWAYS, type FuzzSettings } from '../profile/schema/fuzz.js';
import type { Profile } from '../profile/schema/profile.js';

export type FuzzOverrides = Omit<Overrides, 'listen' | 'workers'> & Partial<FuzzSettings> & { log?: string[] };

const GATEWAYS_A_WORKER = 32;
const MAX_GATEWAYS = 1000;
export const MIN_GATEWAYS = PROBE_GATEWAYS.length + 1;
const DEFAULT_DURATION_MS = 30_000;

export function defaultGateways(workers = 1): number {
  return Math.min(MAX_GATEWAYS, workers * GATEWAYS_A_WORKER);
}

export function withFuzzOverrides(profile: Profile, flags: FuzzOverrides): Profile {
  const { target, transport, encoding, driver, seed, inventory } = flags;
  const given = Object.entries(flags).filter(([key, value]) => key in fuzzSchema.shape && value !== undefined);
  // A bound on the command line replaces both of the profile's. So does a start or restart command.
  const unbound = (flags.cases ?? flags.duration) === undefined ? {} : { cases: undefined, duration: undefined };
  const unmanaged = (flags.start ?? flags.restart) === undefined ? {} : { start: undefined, restart: undefined };
  const fuzz = { ...profile.fuzz, ...unbound, ...unmanaged, ...Object.fromEntries(given) };
  const seeds = [...profile.fuzz.seeds, ...(flags.seeds ?? [])];
  return {
    ...withOverrides(profile, { target, transport, encoding, driver, seed, inventory }),
    fuzz: { ...fuzz, seeds, logs: [...profile.fuzz.logs, ...(flags.log ?? [])] },
  };
}

export function fitForFuzzing(profile: Profile): Profile {
  const { cases, rate, workers } = profile.fuzz;
  const wanted = profile.fuzz.gateways ?? Math.min(profile.gateways.count, defaultGateways(workers));
  const duration = profile.fuzz.duration ?? (cases === undefined ? DEFAULT_DURATION_MS : undefined);
  const gateways = workers * Math.max(Math.floor(wanted / workers), MIN_GATEWAYS);
  return {
    ...withOverrides({ ...profile, mix: undefined, incidents: [] }, { gateways }),
    stages: [{ pacer: 'constant', rate, duration: duration ?? DEFAULT_DURATION_MS, warmup: false }],
    fuzz: { ...profile.fuzz, duration },
  };
}
