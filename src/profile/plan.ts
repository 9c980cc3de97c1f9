import type { DriverName } from '../net/driver.js';
import type { Address } from '../support/address.js';
import type { Profile } from './schema.js';

/** A profile with every open choice made. It is plain data: workers get it, and `run.pb` keeps it. */
export interface Plan extends Omit<Profile, 'target' | 'driver' | 'workers' | 'drain'> {
  profileName: string;
  target: Address;
  isEmbeddedTarget: boolean;
  sourceIp: string;
  allowRemote: boolean;
  driver: DriverName;
  workers: number;
  /** How long after the last stage the run waits for outcomes. */
  drain: number;
  /** Where transaction ids start. It is new for each run, whatever the seed, or the target would serve old replies. */
  idSalt: number;
}
