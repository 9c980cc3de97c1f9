import type { Codec } from '../h248/codec.js';
import { midKey, type Mid } from '../h248/model/mid.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Endpoint } from '../transaction/receive.js';
import type { Responder } from '../transaction/responder.js';
import type { Sender } from '../transaction/route.js';
import { Association } from './association.js';

export interface MscSettings {
  /** The highest protocol version that it agrees to. */
  version: number;
  /** Answer every registration with this MgcIdToTry. */
  redirectTo?: Mid;
  /** Answer in this encoding, and not in that of each request. */
  codec?: Codec;
  maxGateways: number;
  /** Add this to `now` for milliseconds since 1970. */
  epochOffset: number;
}

export interface MscCounts {
  /** Requests that were executed. Duplicates are not. */
  requests: number;
  registrations: number;
  /** Different MIDs that have registered. */
  gateways: number;
}

/** The reference MSC Server. It accepts any gateway, and tells them apart by MID. */
export class MscServer implements Endpoint {
  readonly counts: MscCounts = { requests: 0, registrations: 0, gateways: 0 };
  private readonly associations = new Map<string, Association>();
  private nextSweep = -Infinity;

  constructor(
    readonly layer: TransactionLayer,
    readonly sender: Sender,
    readonly settings: MscSettings,
  ) {}

  codecFor(received: Codec): Codec {
    return this.settings.codec ?? received;
  }

  requesterFor(): undefined {
    return undefined;
  }

  responderFor(peer: Mid, now: number): Responder | undefined {
    const key = midKey(peer);
    let association = this.associations.get(key);
    if (!association) {
      if (this.associations.size >= this.settings.maxGateways) this.forgetSilent(now);
      if (this.associations.size >= this.settings.maxGateways) return undefined;
      // A copy, because a decoded name is a slice that would keep its whole message alive.
      this.associations.set(structuredClone(key), (association = new Association(this)));
    }
    return association.responder;
  }

  /** Makes room by dropping the gateways that have no reply left in the cache. They can register again. */
  private forgetSilent(now: number): void {
    if (now < this.nextSweep) return;
    this.nextSweep = now + 1000;
    for (const [key, { lastRequestAt }] of this.associations) {
      if (now - lastRequestAt > this.layer.settings.longTimer) this.associations.delete(key);
    }
  }
}
