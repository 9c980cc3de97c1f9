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

/** The settings in which the gateways of one fleet can differ. */
export interface Equipment {
  version: number;
  profile: string;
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
  atmTerminations: number;
  bearerSetup: number;
  unknownPackages: 'reject' | 'ignore';
  answer: Impairment;
}
