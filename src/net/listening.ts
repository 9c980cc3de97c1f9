// Tells whether a server on this host has opened its port, without sending it anything.
import { existsSync, readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import type { Address } from '../support/address.js';
import { isLoopback } from './guard.js';
import { isOverSctp, TRAITS, type Transport } from './transport.js';

/** These are the states of a listening TCP socket and of an unconnected UDP one. */
const LISTENING = ['0A', '07'];

function rowsOf(table: string): string[][] {
  const path = `/proc/net/${table}`;
  const lines = existsSync(path) ? readFileSync(path, 'latin1').split('\n') : [];
  return lines.map((line) => line.trim().split(/\s+/));
}

/** The kernel prints an IPv4 address as one number in the host's byte order. Any IPv6 address is taken to fit. */
function fits(printed: string, ip: string): boolean {
  if (printed.length > 8 || printed === '00000000') return true;
  return new Uint8Array(Uint32Array.of(parseInt(printed, 16)).buffer).join('.') === ip;
}

/** Gives undefined if that cannot be told, because the address is another host's or there is no /proc. */
export function isListening({ ip, port }: Address, transport: Transport): boolean | undefined {
  const isOwn = Object.values(networkInterfaces()).some((all) => all?.some(({ address }) => address === ip));
  if (!(isOwn || isLoopback(ip)) || !existsSync('/proc/net/udp')) return undefined;
  if (isOverSctp(transport))
    return rowsOf('sctp/eps').some(
      ([, , , , , local, , , ...ips]) =>
        Number(local) === port && ips.some((each) => each === ip || /^0\.0|:/.test(each)),
    );
  const { protocol } = TRAITS[transport];
  return [...rowsOf(protocol), ...rowsOf(`${protocol}6`)].some(([, local = '', , state = '']) => {
    const [address = '', localPort = ''] = local.split(':');
    return parseInt(localPort, 16) === port && LISTENING.includes(state) && fits(address, ip);
  });
}
