// Ranges of source addresses and ports. A range is kept as its first member and its size, however large it is.
import { formatIp4, formatIp6, parseIp4, parseIp6 } from '../../h248/ip-address.js';
import { isIp6 } from '../../support/address.js';

export interface Range<Member> {
  first: Member;
  size: number;
}

/** The largest size of a range. It exceeds the gateways of any run, and still fits a number. */
const MAX_SIZE = 2n ** 32n;

function numberOfIp(ip: string): bigint | undefined {
  if (!isIp6(ip)) return parseIp4(ip) < 0 || formatIp4(parseIp4(ip)) !== ip ? undefined : BigInt(parseIp4(ip));
  const octets = parseIp6(ip);
  return octets && BigInt(`0x${Buffer.from(octets).toString('hex')}`);
}

/** The address `steps` after this one, in its canonical spelling, if there is one. */
export function ipAfter(ip: string, steps: number): string | undefined {
  const first = numberOfIp(ip);
  if (first === undefined) return undefined;
  const number = first + BigInt(steps);
  if (number >> (isIp6(ip) ? 128n : 32n) !== 0n) return undefined;
  return isIp6(ip) ? formatIp6(Buffer.from(number.toString(16).padStart(32, '0'), 'hex')) : formatIp4(Number(number));
}

function rangeBetween(ip: string, first: bigint, last: bigint): Range<string> | undefined {
  const size = last - first + 1n;
  return size > 0n ? { first: ipAfter(ip, 0)!, size: Number(size < MAX_SIZE ? size : MAX_SIZE) } : undefined;
}

/** A subnet gives its hosts from the named one on: not its own address, nor in IPv4 its broadcast address. */
function subnetOf(ip: string, number: bigint, prefix: number): Range<string> | undefined {
  const hostBits = (isIp6(ip) ? 128 : 32) - prefix;
  if (hostBits < 0) return undefined;
  const mask = 2n ** BigInt(hostBits) - 1n;
  if (hostBits < 2) return rangeBetween(ip, number, number | mask);
  const skip = (number & mask) === 0n ? 1 : 0;
  return rangeBetween(ipAfter(ip, skip)!, number + BigInt(skip), (number | mask) - (isIp6(ip) ? 0n : 1n));
}

export function addressRangeOf(text: string): Range<string> | undefined {
  const [, ip = '', last = ip, prefix] = /^([\da-f.:]+)(?: *- *([\da-f.:]+)|\/(\d{1,3}))?$/i.exec(text) ?? [];
  const [from, to] = [numberOfIp(ip), numberOfIp(last)];
  if (from === undefined || to === undefined || isIp6(ip) !== isIp6(last)) return undefined;
  return prefix === undefined ? rangeBetween(ip, from, to) : subnetOf(ip, from, Number(prefix));
}

export function portRangeOf(text: string): Range<number> | undefined {
  const [, first = '', last = first] = /^(\d+)(?: *- *(\d+))?$/.exec(text) ?? [];
  const size = Number(last) - Number(first) + 1;
  return Number(first) > 0 && Number(last) <= 0xffff && size > 0 ? { first: Number(first), size } : undefined;
}

export function sizeOf(ranges: readonly Range<unknown>[]): number {
  return ranges.reduce((sum, { size }) => sum + size, 0);
}

function overlap(ranges: readonly Range<bigint>[]): boolean {
  const sorted = ranges.toSorted((a, b) => Number(a.first - b.first));
  return sorted.slice(1).some(({ first }, index) => first < sorted[index]!.first + BigInt(sorted[index]!.size));
}

export function addressesOverlap(ranges: readonly Range<string>[]): boolean {
  return overlap(ranges.map(({ first, size }) => ({ first: numberOfIp(first)!, size })));
}

export function portsOverlap(ranges: readonly Range<number>[]): boolean {
  return overlap(ranges.map(({ first, size }) => ({ first: BigInt(first), size })));
}

/** Finds the range that holds member `index` of all the ranges, and its place there. The index wraps after the last. */
function locate<Member>(ranges: readonly Range<Member>[], index: number): [first: Member, steps: number] {
  let steps = index % sizeOf(ranges);
  let at = 0;
  while (steps >= ranges[at]!.size) steps -= ranges[at++]!.size;
  return [ranges[at]!.first, steps];
}

export function addressIn(ranges: readonly Range<string>[], index: number): string {
  const [first, steps] = locate(ranges, index);
  return steps === 0 ? first : ipAfter(first, steps)!;
}

export function portIn(ranges: readonly Range<number>[], index: number): number {
  const [first, steps] = locate(ranges, index);
  return first + steps;
}
