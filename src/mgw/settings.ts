import type { ServiceChangeResult } from '../h248/model/commands.js';
import type { ServiceChangeAddress } from '../h248/model/mid.js';
import type { NamePatterns } from '../h248/text/naming.js';
import type { Reasons } from '../mc/service-changes.js';
import type { Trunks } from '../mc/trunks.js';
import type { Impairment } from '../transaction/impairment.js';

/** An IP realm. Each gateway has a pool of its own in each, and takes an even port for every termination. */
export interface Realm {
  name: string;
  address: string;
  address6: string;
  firstPort: number;
  ports: number;
}

/** As a gateway's `profile`, this leaves the ServiceChangeProfile out. */
export const NO_PROFILE = 'none';

/** The parameters with which a gateway introduces itself when it registers. */
export function introductionOf({ version, profile, address }: Equipment): ServiceChangeResult {
  return { version, profile: profile === NO_PROFILE ? undefined : profile, address };
}

export type TerminationClass = 'root' | 'circuit' | 'ephemeral';

/** The settings in which the gateways of one fleet can differ. */
export interface Equipment {
  version: number;
  profile: string;
  address?: ServiceChangeAddress;
  trunks: Trunks;
}

/** Times are in milliseconds. docs/profiles.md describes each. */
export interface GatewaySettings extends Equipment {
  timeStamp: boolean;
  rootOctets: 4 | 8;
  retryWithin: number;
  reasons: Reasons;
  /** The first realm is the default. */
  realms: Realm[];
  /** The default realm stands in for any that is unknown. */
  acceptsAnyRealm?: boolean;
  atmTerminations: number;
  bearerSetup: number;
  modifyFailureRate: number;
  /** A list names the only unknown packages that are accepted. */
  unknownPackages: 'reject' | 'ignore' | string[];
  mcOnly: boolean;
  missingCodecs: string[];
  /** The descriptors that each class of termination has until the MSC Server sets others, in H.248 text. */
  audits: Partial<Record<TerminationClass, string>>;
  terminations: NamePatterns;
  answer: Impairment;
}
