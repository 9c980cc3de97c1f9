import type { Encoding } from '../h248/codec.js';
import { formatIp6, parseIp4, parseIp6, formatIp4 } from '../h248/ip-address.js';
import { formatAddress, type Address } from '../support/address.js';
import { UsageError } from '../support/usage-error.js';
import { listTransports, TRAITS, TRANSPORTS, type Transport } from './transport.js';

export interface HostAndPort {
  /** A name, or an IP address in its canonical spelling. */
  host: string;
  port: number | undefined;
}

const URL_SHAPE = /^([a-z][a-z\d]*):\/\/(?:\[([^\]]*)\]|([\w.-]+))(?::(\d+))?\/?$/i;

export function defaultPort(encoding: Encoding, transport: Transport = 'udp'): number {
  return TRAITS[transport].ports[encoding === 'ber' ? 'ber' : 'text'];
}

export function formatUrl(address: Address, transport: Transport = 'udp'): string {
  return `${transport === 'm3ua-tcp' ? 'tcp' : transport}://${formatAddress(address)}`;
}

function hostOf(ip6: string | undefined, other: string): string | undefined {
  if (ip6 !== undefined) {
    const octets = parseIp6(ip6);
    return octets && formatIp6(octets);
  }
  // The resolver would read 127.1, 010.0.0.1 or 0x7f000001 as addresses in ways that few expect.
  if (!/(?:^|\.)(?:\d+|0x[\da-f]*)\.?$/i.test(other)) return other.toLowerCase();
  return parseIp4(other) >= 0 && formatIp4(parseIp4(other)) === other ? other : undefined;
}

function readUrl(url: string): HostAndPort & { transport: Transport } {
  const match = URL_SHAPE.exec(url.trim());
  if (!match) throw new UsageError(`'${url}' is not a URL like udp://HOST:PORT or udp://[::1]:PORT`);
  const [, scheme = '', ip6, other = '', port] = match;
  const transport = TRANSPORTS.find((name) => name === scheme.toLowerCase());
  if (!transport) throw new UsageError(`'${url}': ${scheme}:// is not supported; use ${listTransports('://')}`);
  const host = hostOf(ip6, other);
  if (host === undefined) throw new UsageError(`'${url}': '${ip6 ?? other}' is not an IP address or a host name`);
  if (Number(port) > 0xffff) throw new UsageError(`'${url}': the port is above 65535`);
  return { transport, host, port: port === undefined ? undefined : Number(port) };
}

export function parseUrl(url: string): HostAndPort {
  const { host, port } = readUrl(url);
  return { host, port };
}

export function transportOf(url: string): Transport {
  return readUrl(url).transport;
}
