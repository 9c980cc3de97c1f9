import type { Driver } from '../drivers/driver.js';
import { ClientEnd } from './client-end.js';
import type { EndSpec, LinkEnd } from './link-end.js';
import { ServerEnd } from './server-end.js';
import { UdpEnd } from './udp-end.js';

/**
 * Binds the address, or rejects with the system's error. A server that has a `target` is an MSC Server behind that
 * signalling gateway, and connects to it at once. No other end sends anything yet.
 */
export async function openEnd(driver: Driver, side: 'gateway' | 'server', spec: EndSpec): Promise<LinkEnd> {
  if (spec.transport === 'udp')
    return new UdpEnd(await driver.openUdp(spec.local, side === 'server' ? 'busy' : 'quiet'), driver, driver.tap);
  if (side === 'gateway') return ClientEnd.open(driver, spec);
  return spec.target ? ClientEnd.open(driver, spec, spec.target) : ServerEnd.open(driver, spec);
}
