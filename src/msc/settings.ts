import type { Codec } from '../h248/codec.js';
import type { Mid, ServiceChangeAddress } from '../h248/model/mid.js';
import type { Locate } from '../mc/service-changes.js';
import type { Trunks } from '../mc/trunks.js';
import { NO_IMPAIRMENT, type Impairment } from '../transaction/impairment.js';

/** The most groups that one gateway can have. */
export const MAX_GROUPS = 4096;

/** The RequestID of the events on ROOT. Those of calls follow it. */
export const ROOT_REQUEST_ID = 1;

/** Times are in milliseconds. docs/profiles.md describes those that a profile can set. */
export interface MscSettings {
  version: number;
  /** The groups that the server assumes every gateway to have. */
  trunks: Trunks;
  /** The groups of the gateways in an inventory, by `midKey`. */
  provisioned?: ReadonlyMap<string, Trunks>;
  auditEvery: number;
  tw: number;
  armEvents: boolean;
  heartbeat: number;
  hold: number;
  realm?: string;
  answer: Impairment;
  /** The server answers every registration with this MgcIdToTry. */
  redirectTo?: Mid;
  signallingAddress?: ServiceChangeAddress;
  /** The server uses this encoding instead of each gateway's own. */
  codec?: Codec;
  /** Resolves a gateway's ServiceChangeAddress. The embedded server has none, since our gateways listen where they send from. */
  locate?: Locate;
  /** This many gateways are provisioned, so their associations do not count against `limits.memory`. */
  expectedGateways: number;
  /** Add this to `now` for milliseconds since 1970. */
  epochOffset: number;
}

export const DEFAULT_MSC_SETTINGS: Readonly<MscSettings> = {
  version: 3,
  trunks: { type: 'E1', first: 1, count: 1 },
  auditEvery: 10_000,
  tw: 20_000,
  armEvents: false,
  heartbeat: 600_000,
  hold: 2000,
  answer: NO_IMPAIRMENT,
  expectedGateways: 0,
  epochOffset: 0,
};
