// IP addresses as text and as numbers, for MIDs and sockets alike.
import { codeAt } from './digits.js';
import { NameCache, memoized } from './name-cache.js';

/** The 32-bit value of a dotted IPv4 address, or -1. */
export function parseIp4(text: string): number {
  let address = 0;
  let octet = 0;
  let digits = 0;
  let dots = 0;
  for (let at = 0, length = text.length; at < length; at++) {
    const code = codeAt(text, at);
    if (code === 0x2e && digits > 0) {
      address = (address << 8) | octet;
      octet = digits = 0;
      dots++;
    } else {
      octet = octet * 10 + code - 0x30;
      if (code < 0x30 || code > 0x39 || ++digits > 3 || octet > 255) return -1;
    }
  }
  return dots === 3 && digits > 0 ? ((address << 8) | octet) >>> 0 : -1;
}

/** A cached `parseIp4`, for the address in a MID. */
export const parseMidIp4 = memoized(parseIp4);

const ip4Names = new NameCache(
  (address) => `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`,
);

export function formatIp4(address: number): string {
  return ip4Names.get(address);
}

function ip6Groups(text: string, mayEndInIp4: boolean): number[] {
  if (text === '') return [];
  return text.split(':').flatMap((group, index, all) => {
    if (/^[\da-f]{1,4}$/i.test(group)) return [parseInt(group, 16)];
    const ip4 = mayEndInIp4 && index === all.length - 1 ? parseIp4(group) : -1;
    return ip4 < 0 ? [NaN] : [ip4 >>> 16, ip4 & 0xffff];
  });
}

/** The 16 octets of an IPv6 address. */
export const parseIp6 = memoized((text): Buffer | undefined => {
  const [before = '', after, extra] = text.split('::');
  const head = ip6Groups(before, after === undefined);
  const tail = ip6Groups(after ?? '', true);
  const gap = 8 - head.length - tail.length;
  if (extra !== undefined || (after === undefined ? gap !== 0 : gap < 1)) return undefined;
  const groups = [...head, ...new Array<number>(gap).fill(0), ...tail];
  if (groups.some(Number.isNaN)) return undefined;
  // The buffer is unpooled, because caching a slice of Node's pool would keep the whole pool alive.
  return Buffer.from(Uint8Array.from(groups.flatMap((group) => [group >>> 8, group & 0xff])).buffer);
});

/** The canonical spelling of RFC 5952. */
export function formatIp6(octets: Buffer, start = 0): string {
  const full = Array.from({ length: 8 }, (_, group) => octets.readUInt16BE(start + 2 * group).toString(16)).join(':');
  const zeros = [...full.matchAll(/(?:^|:)0(?::0)+(?::|$)/g)].map((run) => ({
    start: run.index,
    end: run.index + run[0].length,
    groups: run[0].replaceAll(':', '').length,
  }));
  const longest = zeros.sort((a, b) => b.groups - a.groups)[0];
  return longest ? `${full.slice(0, longest.start)}::${full.slice(longest.end)}` : full;
}
