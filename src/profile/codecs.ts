import { codecsWith, type Codecs } from '../h248/codecs.js';
import type { Profile } from './schema.js';

/** The codecs for a profile's traffic, with its packages and its names for terminations. */
export function codecsFor({ packages, gateways }: Pick<Profile, 'packages' | 'gateways'>): Codecs {
  return codecsWith(packages, gateways.terminations);
}
