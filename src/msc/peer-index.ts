import { covers, formatAddress, type Address } from '../support/address.js';
import { entryOf } from '../support/maps.js';
import type { Association } from './association.js';

/** Which gateways are behind each address, so that losing one link does not cost a look at every gateway. */
export class PeerIndex {
  private readonly byEndpoint = new Map<string, Set<Association>>();

  /** Call this before its route changes. With no `to`, it is forgotten. */
  move(association: Association, to: Address | undefined): void {
    if (association.route) {
      const key = formatAddress(association.route.peer);
      const others = this.byEndpoint.get(key);
      if (others?.delete(association) && others.size === 0) this.byEndpoint.delete(key);
    }
    if (to) entryOf(this.byEndpoint, formatAddress(to), () => new Set<Association>()).add(association);
  }

  behind(peer: Address): Association[] {
    return [...(this.byEndpoint.get(formatAddress(peer)) ?? [])].filter(({ route }) => covers(peer, route!.peer));
  }
}
