import { findCapacity } from '../load/capacity.js';
import { run as runLoad } from '../load/run.js';
import { DEFAULT_PROFILE, SEARCH_PROFILES } from '../profile/load-profile.js';
import { withOverrides, withSearchOverrides } from '../profile/overrides.js';
import { searched } from '../profile/schema/capacity.js';
import { serverWith } from '../profile/schema/server.js';
import { Readings, type Reading } from '../report/live/reading.js';
import { ignore } from '../support/ignore.js';
import { called, recorded, type Result } from './call.js';
import { profileOf, readOptions, runOptions, type RunOptions, type RunProgress } from './options.js';

export type CapacityOptions = Omit<RunOptions, 'rate' | 'duration' | 'shard' | 'startAt'> & {
  /** What to search for. The default is the rate. */
  of?: 'rate' | 'gateways' | 'calls';
};

function progressOf({ endMs, plannedMs, overall, gateways, recent }: Reading): RunProgress {
  const { sent, answered, rejected, timedOut } = overall;
  return {
    elapsedSeconds: endMs / 1000,
    plannedSeconds: plannedMs / 1000,
    sent,
    answered,
    rejected,
    timedOut,
    gatewaysInService: gateways.inService,
    p99Ms: recent.latencyMs?.p99 ?? null,
  };
}

function load(
  start: typeof runLoad,
  defaultProfile: string,
  options: ReturnType<typeof readOptions<typeof runOptions>>,
): Promise<Result> {
  const { profile: base, profileName } = profileOf(options.profile ?? defaultProfile, options.gateways);
  const profile = withOverrides(
    { ...base, server: serverWith(base.server, options) },
    { ...options, threshold: options.thresholds },
  );
  const { shard, startAt, onProgress } = options;
  const readings = new Readings();
  return called(options, (call) =>
    recorded(options.out, (directory) =>
      start({
        ...call,
        profile,
        profileName,
        shard,
        startAt,
        directory,
        command: [],
        onOpen: ignore,
        onInterval: (interval, totals) => {
          const reading = onProgress && readings.add(interval, totals);
          if (reading) call.tell(() => onProgress(progressOf(reading)));
        },
      }),
    ),
  );
}

export function run(options: RunOptions): Promise<Result> {
  return load(runLoad, DEFAULT_PROFILE, readOptions(runOptions, options));
}

export function capacity(options: CapacityOptions): Promise<Result> {
  const schema = runOptions.omit({ rate: true, duration: true, shard: true, startAt: true }).extend({ of: searched });
  const { of, ...rest } = readOptions(schema, options);
  const search: typeof runLoad = (given) =>
    findCapacity({ ...given, profile: withSearchOverrides(given.profile, { of }) });
  return load(search, SEARCH_PROFILES[of ?? 'rate'], rest);
}
