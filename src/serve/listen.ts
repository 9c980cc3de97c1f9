import type { Mid } from '../h248/model/mid.js';
import type { Driver, UdpSocket } from '../net/driver.js';
import { formatUrl } from '../net/url.js';
import { isIp6, type Address } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

/** Opens an MSC Server's socket. */
export async function listen(driver: Driver, address: Address): Promise<UdpSocket> {
  try {
    return await driver.openUdp(address, 'busy');
  } catch (error) {
    throw new UsageError(`cannot listen on ${formatUrl(address)}: ${reasonOf(error)}`);
  }
}

/** The MID of an MSC Server that was given none. */
export function midOf({ ip, port }: Address): Mid {
  if (ip === '0.0.0.0' || ip === '::') return { kind: 'device', name: 'mcstorm' };
  return { kind: isIp6(ip) ? 'ip6' : 'ip4', address: ip, port };
}
