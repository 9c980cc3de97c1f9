import type { Address } from '../../support/address.js';
import type { Kept } from '../drivers/driver.js';
import type { EndSpec } from '../links/link-end.js';
import { labelFor, type Label } from './data.js';
import { uint32At } from './message.js';

/** A node that is reached through an association. */
export interface Destination extends Label {
  readonly address: Address;
  isAvailable: boolean;
}

/** For all the associations of a thread, because a peer can name a new point code in every message. */
const MAX_DESTINATIONS = 250_000;
/** Each range in a DUNA or DAVA costs a look at every destination. */
const MAX_RANGES = 16;

/** The nodes that one association has carried H.248 for, by point code. */
export class Destinations {
  private readonly known = new Map<number, Destination>();

  constructor(
    private readonly spec: EndSpec,
    private readonly peer: Address,
    private readonly kept: Kept,
  ) {}

  at(pointCode: number): Destination {
    const known = this.known.get(pointCode);
    if (known) return known;
    const address = { ip: this.peer.ip, port: this.peer.port, pointCode };
    const destination = { ...labelFor(this.spec, address), address, isAvailable: true };
    if (this.kept.destinations >= MAX_DESTINATIONS) return destination;
    this.kept.destinations++;
    this.known.set(pointCode, destination);
    return destination;
  }

  isAvailable(pointCode: number | undefined): boolean {
    return pointCode === undefined || this.known.get(pointCode)?.isAvailable !== false;
  }

  unavailable(): Destination[] {
    return [...this.known.values()].filter(({ isAvailable }) => !isAvailable);
  }

  /** Those in an Affected Point Code parameter. An entry's mask says how many low bits do not count (3.4.1). */
  affectedBy(entries: Uint8Array): Destination[] {
    const affected = new Set<Destination>();
    for (let at = 0, ranges = 0; at + 4 <= entries.length; at += 4) {
      const mask = Math.min(entries[at]!, 24);
      const pointCode = uint32At(entries, at) & 0xffffff;
      const candidates = mask === 0 ? [this.known.get(pointCode)] : ranges++ < MAX_RANGES ? this.known.values() : [];
      for (const each of candidates) if (each && each.dpc >>> mask === pointCode >>> mask) affected.add(each);
    }
    return [...affected];
  }

  clear(): void {
    this.kept.destinations -= this.known.size;
    this.known.clear();
  }
}
