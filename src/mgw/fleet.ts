import type { Codec } from '../h248/codec.js';
import type { ServiceChangeParms } from '../h248/model/commands.js';
import { NULL_CONTEXT } from '../h248/model/message.js';
import type { Mid } from '../h248/model/mid.js';
import { LONG_ROOT, ROOT } from '../h248/model/termination-id.js';
import { timeStampAt } from '../h248/model/values.js';
import type { Address } from '../support/address.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Gateway } from './gateway.js';
import type { Meter } from './measurement.js';

export interface GatewaySettings {
  /** The highest protocol version, which a registration offers. */
  version: number;
  /** `name/version` */
  profile: string;
  boot: 'cold' | 'warm';
  timeStamp: boolean;
  rootOctets: 4 | 8;
}

/** What gateways need from the world outside the protocol. */
export interface GatewayHost extends Meter {
  /** Add this to `now` for milliseconds since 1970. */
  readonly epochOffset: number;
  /** Finds the address of an MSC Server that the target named, or says why it may not be used. It may answer later. */
  locate(mid: Mid, now: number, found: (address: Address | string, now: number) => void): void;
  /** A registration is over, with all its redirections, and `gateway.isRegistered` says how it went. */
  registrationEnded(gateway: Gateway, now: number): void;
}

const BOOT_REASONS = { cold: '901', warm: '902' };
const TIME_STAMP_RESOLUTION_MS = 10;

/** What the gateways of one thread share. */
export class Fleet {
  private registration: Uint8Array | undefined = undefined;
  private registrationExpires = Infinity;

  constructor(
    readonly layer: TransactionLayer,
    readonly host: GatewayHost,
    readonly settings: GatewaySettings,
    readonly codec: Codec,
    readonly primary: Address,
  ) {}

  /** The actions of MGW Register. They are the same for every gateway, so they are encoded once. */
  registrationAt(now: number): Uint8Array {
    if (this.registration && now < this.registrationExpires) return this.registration;
    const { version, profile, boot, timeStamp, rootOctets } = this.settings;
    const services: ServiceChangeParms = {
      method: 'restart',
      reason: [{ quoted: BOOT_REASONS[boot] }],
      version,
      profile,
    };
    if (timeStamp) {
      services.timeStamp = timeStampAt(now + this.host.epochOffset);
      this.registrationExpires = now + TIME_STAMP_RESOLUTION_MS;
    }
    const terminations = [rootOctets === 8 ? LONG_ROOT : ROOT];
    this.registration = this.codec.encodeActions([
      { contextId: NULL_CONTEXT, commands: [{ kind: 'serviceChange', terminations, services }] },
    ]);
    return this.registration;
  }
}
