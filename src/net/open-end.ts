import { UsageError } from '../support/usage-error.js';
import type { Driver } from './driver.js';
import type { EndSpec, LinkEnd } from './link-end.js';
import { UdpEnd } from './udp-end.js';

/** Binds the address and sends nothing. Rejects with the system's error if the address cannot be had. */
export async function openEnd(driver: Driver, side: 'gateway' | 'server', spec: EndSpec): Promise<LinkEnd> {
  if (spec.transport !== 'udp') throw new UsageError(`${spec.transport}:// is not supported`);
  return new UdpEnd(await driver.openUdp(spec.local, side === 'server' ? 'busy' : 'quiet'), driver.tap);
}
