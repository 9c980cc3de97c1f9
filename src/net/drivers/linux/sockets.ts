// The socket calls that every protocol shares.
import { formatIp4, formatIp6, parseIp4, parseIp6 } from '../../../h248/ip-address.js';
import { isIp6, type Address } from '../../../support/address.js';
import { checked, libc, Linux, NativeMemory } from './libc.js';

export const SOCKADDR_SIZE = 28;
const SOCKADDR_IN_SIZE = 16;

let last: Address = { ip: '', port: 0 };

/** Reads a sockaddr_in or sockaddr_in6. Consecutive datagrams from one source share the returned object. */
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

/** Holds a length and then a value, for the arguments of socket calls. */
const scratch = new NativeMemory(256);
const VALUE = 8;
const value = new DataView(scratch.buffer, VALUE);
const binding = new SocketAddress();

export function openSocket(ip: string, type: number, protocol: number): number {
  const family = isIp6(ip) ? Linux.AF_INET6 : Linux.AF_INET;
  return checked(libc.socket(family, type | Linux.NONBLOCK | Linux.CLOEXEC, protocol), 'socket');
}

/** Calls `use`, and closes the descriptor if it throws. */
export function closingOnError<Result>(fd: number, use: () => Result): Result {
  try {
    return use();
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}

/** `fill` writes the fields that are not 0. */
export function setOption(fd: number, level: number, name: number, size: number, fill: (view: DataView) => void): void {
  scratch.bytes.fill(0);
  fill(value);
  checked(libc.setsockopt(fd, level, name, scratch.address + VALUE, size), 'setsockopt');
}

export function setIntOption(fd: number, level: number, name: number, number: number): void {
  setOption(fd, level, name, 4, (view) => view.setInt32(0, number, true));
}

/** The value is valid until the next call. */
export function getOption(fd: number, level: number, name: number, size: number): DataView | undefined {
  scratch.bytes.fill(0);
  scratch.view.setUint32(0, size, true);
  return libc.getsockopt(fd, level, name, scratch.address + VALUE, scratch.address) < 0 ? undefined : value;
}

export function localAddressOf(fd: number): Address {
  scratch.view.setUint32(0, SOCKADDR_SIZE, true);
  checked(libc.getsockname(fd, scratch.address + VALUE, scratch.address), 'getsockname');
  return readSocketAddress(scratch, VALUE);
}

export function bind(fd: number, local: Address): Address {
  binding.set(local);
  checked(libc.bind(fd, binding.address, binding.size), 'bind');
  return localAddressOf(fd);
}

/** Tells whether this host has the address, as far as binding shows. */
export function canBind(ip: string): boolean {
  const fd = libc.socket(isIp6(ip) ? Linux.AF_INET6 : Linux.AF_INET, Linux.SOCK_DGRAM | Linux.CLOEXEC, 0);
  if (fd < 0) return false;
  binding.set({ ip, port: 0 });
  const isBound = libc.bind(fd, binding.address, binding.size) === 0;
  libc.close(fd);
  return isBound;
}

export function connect(fd: number, peer: Address): void {
  binding.set(peer);
  checked(libc.connect(fd, binding.address, binding.size), 'connect');
}

export function accept(listener: number): { fd: number; peer: Address } {
  scratch.view.setUint32(0, SOCKADDR_SIZE, true);
  const fd = libc.accept(listener, scratch.address + VALUE, scratch.address, Linux.NONBLOCK | Linux.CLOEXEC);
  return { fd: checked(fd, 'accept'), peer: readSocketAddress(scratch, VALUE) };
}

/** Sets an option whose value is addresses, packed one after the other. */
export function setAddressesOption(fd: number, level: number, name: number, addresses: readonly Address[]): void {
  const packed = new NativeMemory(addresses.length * SOCKADDR_SIZE);
  let size = 0;
  for (const address of addresses) {
    binding.set(address);
    size += binding.bytes.copy(packed.bytes, size, 0, binding.size);
  }
  checked(libc.setsockopt(fd, level, name, packed.address, size), 'setsockopt');
}
