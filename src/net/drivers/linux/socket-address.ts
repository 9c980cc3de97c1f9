// struct sockaddr_in and struct sockaddr_in6.
import { formatIp4, formatIp6, parseIp4, parseIp6 } from '../../../h248/ip-address.js';
import type { Address } from '../../../support/address.js';
import { Linux, NativeMemory } from './libc.js';

export const SOCKADDR_SIZE = 28;
const SOCKADDR_IN_SIZE = 16;

let last: Address = { ip: '', port: 0 };

/** Datagrams in a row mostly have one source, and then share one object. */
export function readSocketAddress({ view, bytes }: NativeMemory, at: number): Address {
  const isIp4 = view.getUint16(at, true) === (Linux.AF_INET as number);
  const ip = isIp4 ? formatIp4(view.getUint32(at + 4)) : formatIp6(bytes, at + 8);
  const port = view.getUint16(at + 2);
  return port === last.port && ip === last.ip ? last : (last = { ip, port });
}

/** Holds one address for the kernel to read. Setting the same IP address again costs nothing. */
export class SocketAddress extends NativeMemory {
  size = 0;
  private ip = '';

  constructor() {
    super(SOCKADDR_SIZE);
  }

  set({ ip, port }: Address): void {
    if (ip !== this.ip) {
      const ip4 = parseIp4(ip);
      this.view.setUint16(0, ip4 < 0 ? Linux.AF_INET6 : Linux.AF_INET, true);
      this.view.setUint32(4, Math.max(ip4, 0));
      if (ip4 < 0) this.bytes.set(parseIp6(ip)!, 8);
      this.size = ip4 < 0 ? SOCKADDR_SIZE : SOCKADDR_IN_SIZE;
      this.ip = ip;
    }
    this.view.setUint16(2, port);
  }
}
