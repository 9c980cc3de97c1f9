// Checks the addresses in a profile's `listen` and `link` against the --allow-remote guard.
import { isLoopback, literalIp, refusal, resolvePermitted } from '../../net/guard.js';
import { isOverSctp, TRAITS, type Transport } from '../../net/transport.js';
import { defaultPort, parseUrl } from '../../net/url.js';
import { isIp6, type Address } from '../../support/address.js';
import { UsageError } from '../../support/usage-error.js';
import type { Profile } from '../schema/profile.js';

/** mcstorm sends to any gateway that registers, so the guard also covers the address on which it listens. */
export function checkListenHost(host: string, allowRemote: boolean): void {
  const ip = literalIp(host);
  if (!allowRemote && (ip === undefined || !isLoopback(ip))) {
    throw new UsageError(
      `${host} is not a loopback address. If the gateways that can reach it are yours to test, say so with --allow-remote`,
    );
  }
}

/** `ip` is the first address of our own end. */
export function checkMultihoming({ link }: Profile, transport: Transport, ip: string, allowRemote: boolean): void {
  if (!isOverSctp(transport)) return;
  for (const key of ['localAddresses', 'targetAddresses'] as const) {
    for (const other of link.sctp[key]) {
      const mixed = isIp6(other) === isIp6(ip) ? undefined : `${other} and ${ip} must both be IPv4, or both IPv6`;
      const reason = refusal(other, allowRemote) ?? mixed;
      if (reason !== undefined) throw new UsageError(`link.sctp.${key}: ${reason}`);
    }
  }
}

/** The signalling gateway that our own MSC Server attaches to, if it does. */
export async function resolveVia(
  { link, encoding }: Profile,
  transport: Transport,
  allowRemote: boolean,
): Promise<Address | undefined> {
  if (!TRAITS[transport].hasPointCodes || link.m3ua.mscVia === undefined) return undefined;
  const { host, port = defaultPort(encoding, transport) } = parseUrl(link.m3ua.mscVia);
  if (port === 0) throw new UsageError('link.m3ua.mscVia: the port cannot be 0');
  return { ip: await resolvePermitted(host, allowRemote), port };
}
