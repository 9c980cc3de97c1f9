// Resolves hosts under the --allow-remote guard: without the flag nothing leaves this host, not even a DNS query.
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { BlockList, isIP, isIPv4 } from 'node:net';
import { formatAddress, isIp6, type Address } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

const NOT_ONE_HOST = new BlockList();
NOT_ONE_HOST.addAddress('0.0.0.0');
NOT_ONE_HOST.addAddress('255.255.255.255');
NOT_ONE_HOST.addSubnet('224.0.0.0', 4);
NOT_ONE_HOST.addAddress('::', 'ipv6');
NOT_ONE_HOST.addSubnet('ff00::', 8, 'ipv6');

function isIn(list: BlockList, ip: string): boolean {
  return list.check(ip, isIp6(ip) ? 'ipv6' : 'ipv4');
}

/** A BlockList takes microseconds, and a run may have a million addresses. So the usual ones are told by their first octet. */
export function isLoopback(ip: string): boolean {
  return isIPv4(ip) ? ip.startsWith('127.') : isIn(LOOPBACK, ip);
}

function isOneHost(ip: string): boolean {
  const octet = isIPv4(ip) ? parseInt(ip, 10) : 0;
  return (octet > 0 && octet < 224) || !isIn(NOT_ONE_HOST, ip);
}

/** The IP address of a host that needs no look-up. */
export function literalIp(host: string): string | undefined {
  if (host.toLowerCase() === 'localhost') return '127.0.0.1';
  return isIP(host) ? host : undefined;
}

/** Returns the reason why nothing may be sent to this host, or undefined if sending is allowed. */
export function refusal(host: string, allowRemote: boolean): string | undefined {
  const ip = literalIp(host);
  if (!allowRemote && (ip === undefined || !isLoopback(ip))) {
    return `${host} is not a loopback address. If that system is yours to test, say so with --allow-remote`;
  }
  return ip !== undefined && !isOneHost(ip) ? `${host} is not the address of one host` : undefined;
}

export async function resolveHost(host: string, family: 0 | 4 | 6 = 0): Promise<string> {
  try {
    return literalIp(host) ?? (await lookup(host, { family })).address;
  } catch (error) {
    throw new UsageError(`cannot find the address of ${host}: ${reasonOf(error)}`);
  }
}

/** Resolves a host, or throws a UsageError if the guard refuses it. */
export async function resolvePermitted(host: string, allowRemote: boolean, family: 0 | 4 | 6 = 0): Promise<string> {
  const permitted = (name: string): string => {
    const reason = refusal(name, allowRemote);
    if (reason !== undefined) throw new UsageError(reason);
    return name;
  };
  return permitted(await resolveHost(permitted(host), family));
}

/** Returns this host's source address towards the target. Connecting a UDP socket sends nothing. */
export async function sourceAddressFor(target: Address): Promise<string> {
  const socket = createSocket(isIp6(target.ip) ? 'udp6' : 'udp4');
  try {
    socket.connect(target.port, target.ip);
    await once(socket, 'connect');
    return socket.address().address;
  } catch (error) {
    throw new UsageError(`cannot reach ${formatAddress(target)}: ${reasonOf(error)}`);
  } finally {
    socket.close();
  }
}
