import { resolve } from 'node:path';
import { FUZZ_PROFILE, isOwnProfile } from './load-profile.js';

/** The flags that give `mcstorm replay` the gateways of a fuzz run, from any directory. */
export function replayFlagsFor(nameOrPath: string, inventory?: string): string[] {
  const profile = isOwnProfile(nameOrPath) ? resolve(nameOrPath) : nameOrPath;
  return [
    ...(profile === FUZZ_PROFILE ? [] : ['--profile', profile]),
    ...(inventory === undefined ? [] : ['--inventory', resolve(inventory)]),
  ];
}
