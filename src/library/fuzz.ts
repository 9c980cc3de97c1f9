import { fuzz as fuzzTarget } from '../fuzz/fuzz.js';
import { replay as replayFindings, type ReplayResult } from '../fuzz/replay/replay.js';
import { defaultGateways, MIN_GATEWAYS, withFuzzOverrides, type FuzzOverrides } from '../fuzz/settings.js';
import { isOverSctp } from '../net/transport.js';
import { FUZZ_PROFILE } from '../profile/load-profile.js';
import { transportIn } from '../profile/plan/link-plan.js';
import { replayFlagsFor } from '../profile/replay-flags.js';
import type { Profile } from '../profile/schema/profile.js';
import { ignore } from '../support/ignore.js';
import { UsageError } from '../support/usage-error.js';
import { called, recorded, type Result } from './call.js';
import { fuzzOptions, profileOf, readOptions, replayOptions, type FuzzOptions, type ReplayOptions } from './options.js';

/** The fuzzer runs in the caller's thread, where the Linux driver's loop would hold up a target in the same process. */
function sharingThread(base: Profile, overrides: FuzzOverrides): Profile {
  const profile = withFuzzOverrides(base, overrides);
  return isOverSctp(transportIn(profile)) ? profile : { ...profile, driver: profile.driver ?? 'portable' };
}

export function fuzz(given: FuzzOptions): Promise<Result> {
  const options = readOptions(fuzzOptions, given);
  const { profile, profileName } = profileOf(
    options.profile ?? FUZZ_PROFILE,
    options.gateways ?? defaultGateways(options.workers),
  );
  return called(options, (call) =>
    recorded(options.out, (directory) =>
      fuzzTarget({
        ...call,
        profile: sharingThread(profile, options),
        profileName,
        shard: options.shard,
        directory,
        command: [],
        replayFlags: typeof options.profile === 'string' ? replayFlagsFor(options.profile) : [],
        onStart: ignore,
        onFailure: ignore,
        onFinding: ignore,
        onProgress: ({ elapsedMs, fuzz: totals }) => {
          const progress = {
            elapsedSeconds: elapsedMs / 1000,
            cases: totals!.counters.cases,
            findings: totals!.findingCount,
          };
          call.tell(() => options.onProgress?.(progress));
        },
      }),
    ),
  );
}

export function replay(findings: string, given: ReplayOptions): Promise<ReplayResult> {
  if (typeof findings !== 'string')
    throw new UsageError("expected the path of a finding's directory, or a folder of them");
  const options = readOptions(replayOptions, given);
  const profile = sharingThread(profileOf(options.profile ?? FUZZ_PROFILE, MIN_GATEWAYS).profile, options);
  return called(options, (call) =>
    replayFindings({ ...call, paths: [findings], profile, hasOwnProfile: options.profile !== undefined }),
  );
}
