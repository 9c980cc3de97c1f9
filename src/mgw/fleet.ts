import type { Codec } from '../h248/codec.js';
import { LONG_ROOT, ROOT, type TerminationId } from '../h248/model/termination-id.js';
import { timeStampAt } from '../h248/model/values.js';
import { serviceChangeOn, servicesOf, type Locate, type ServiceChange } from '../mc/service-changes.js';
import type { Address } from '../support/address.js';
import { entryOf } from '../support/maps.js';
import { ObjectPool } from '../support/object-pool.js';
import { Admission } from '../transaction/impairment.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Meter } from '../transaction/measurement.js';
import { Capabilities } from './capabilities.js';
import type { Registration } from './control/registration.js';
import { introductionOf, type Equipment, type GatewaySettings } from './settings.js';

export type Reaction = 'registrationToFirstAudit' | 'registrationToLastAudit' | 'bearerReleasedToSubtract';

/** What gateways need from the world outside the protocol. */
export interface FleetHost {
  readonly meter: Meter;
  /** Add this to `now` for milliseconds since 1970. */
  readonly epochOffset: number;
  readonly locate: Locate;
  /** The primary MSC Server, then the secondaries. */
  readonly controllers: readonly Address[];
  /** Records how long the target took to react. */
  reacted(reaction: Reaction, milliseconds: number): void;
}

const TIME_STAMP_RESOLUTION_MS = 10;
/** With this loss in each direction, five copies of a request all fail about once in ten million requests. */
const MAX_HARMLESS_LOSS = 0.02;
/** An MSC Server waits at least this long for a reply. */
export const MAX_HARMLESS_DELAY_MS = 500;

/** What the gateways of one thread share. */
export class Fleet<Host extends FleetHost = FleetHost> {
  readonly root: TerminationId;
  readonly admission: Admission;
  readonly capabilities: Capabilities;
  /** The gateways lose or delay so much on purpose that a sound MSC Server will give up on some requests. */
  readonly isUnreliable: boolean;
  readonly spareRegistrations = new ObjectPool<Registration>();
  /** Gateways look for an MSC Server until they have one, and repeat a report until it is acknowledged. */
  isPersistent = false;
  /** Gateways start no Notify of their own accord. */
  isQuiet = false;
  /** Counts the registrations and reports that are under way or waiting for a retry. */
  unfinished = 0;
  /** When a boot was last accepted. */
  bootedAt = -Infinity;
  /** When the MSC Server last audited a gateway after its boot, or armed events on ROOT. */
  provokedAt = -Infinity;
  /** When the thread last came back from a pause so long that the MSC Server may have given up on its gateways. */
  resumedAt = -Infinity;
  private readonly encoded = new Map<Equipment, Map<ServiceChange, Uint8Array>>();
  private encodedUntil = Infinity;

  constructor(
    readonly layer: TransactionLayer,
    readonly host: Host,
    readonly settings: GatewaySettings,
    readonly codec: Codec,
  ) {
    this.root = settings.rootOctets === 8 ? LONG_ROOT : ROOT;
    const { loss, delay } = settings.answer;
    this.isUnreliable = loss > (layer.settings.retransmit ? MAX_HARMLESS_LOSS : 0) || delay >= MAX_HARMLESS_DELAY_MS;
    this.admission = new Admission(layer, settings.answer);
    this.capabilities = new Capabilities(layer.codecs.packages, settings, layer.limits);
  }

  /** Picks a random time for a retry, late enough for the last attempt to have arrived. */
  retryTime(now: number): number {
    return now + this.settings.retryWithin * (0.2 + 0.8 * this.layer.random());
  }

  /** Encodes the ServiceChange that opens a control association. Gateways with the same equipment share the bytes. */
  registrationAt(procedure: ServiceChange, equipment: Equipment, now: number): Uint8Array {
    if (now >= this.encodedUntil) this.encoded.clear();
    let actions = this.encoded.get(equipment)?.get(procedure);
    if (actions) return actions;
    const { timeStamp, reasons } = this.settings;
    const services = servicesOf(procedure, reasons);
    if (procedure !== 'communication-up') Object.assign(services, introductionOf(equipment));
    if (timeStamp) {
      services.timeStamp = timeStampAt(now + this.host.epochOffset);
      if (this.encoded.size === 0) this.encodedUntil = now + TIME_STAMP_RESOLUTION_MS;
    }
    actions = this.codec.encodeActions(serviceChangeOn(this.root, services));
    entryOf(this.encoded, equipment, () => new Map<ServiceChange, Uint8Array>()).set(procedure, actions);
    return actions;
  }
}
