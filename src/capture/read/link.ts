// Finds the IP packet in a link-layer frame or a tunnel.
import { LinkType } from '../numbers.js';

/** The IP packet; `other` for another protocol; `short` if the frame ends before that shows. */
export type Carried = Buffer | 'other' | 'short';

const enum EtherType {
  maxLength = 1500,
  ip4 = 0x0800,
  ip6 = 0x86dd,
  bridged = 0x6558,
  mpls = 0x8847,
  pppoe = 0x8864,
  erspan2 = 0x88be,
  erspan3 = 0x22eb,
}
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100, 0x9200];
/** AF_INET, and AF_INET6 on Linux, Windows, NetBSD, FreeBSD and macOS. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];
const SNAP = Buffer.from('aaaa03000000', 'hex');

function ipAt(bytes: Buffer, at: number): Carried {
  if (at >= bytes.length) return 'short';
  const version = bytes[at]! >> 4;
  return version === 4 || version === 6 ? bytes.subarray(at) : 'other';
}

function inPpp(bytes: Buffer, start: number): Carried {
  let at = bytes[start] === 0xff ? start + 2 : start;
  if (bytes[at] === 0) at++;
  if (at >= bytes.length) return 'short';
  return bytes[at] === 0x21 || bytes[at] === 0x57 ? ipAt(bytes, at + 1) : 'other';
}

/** `typeAt` is where the EtherType is, and `start` where its payload begins. */
function byEtherType(bytes: Buffer, typeAt: number, start = typeAt + 2): Carried {
  for (let at = start; at <= bytes.length; typeAt = at - 2) {
    const type = bytes.readUInt16BE(typeAt);
    if (type === EtherType.ip4 || type === EtherType.ip6) return at < bytes.length ? bytes.subarray(at) : 'short';
    if (type === EtherType.pppoe) return inPpp(bytes, at + 6);
    if (type === EtherType.mpls) {
      while (at + 4 <= bytes.length && !(bytes[at + 2]! & 1)) at += 4;
      return ipAt(bytes, at + 4);
    }
    if (VLAN_TYPES.includes(type)) at += 4;
    else if (type <= EtherType.maxLength && SNAP.equals(bytes.subarray(at, at + SNAP.length))) at += 8;
    else return 'other';
  }
  return 'short';
}

function inEthernet(bytes: Buffer, start = 0): Carried {
  return byEtherType(bytes, start + 12);
}

/** The address family is in the capturing host's byte order, which may differ from the file's. */
function inLoopback(bytes: Buffer): Carried {
  if (bytes.length < 4) return 'short';
  return IP_FAMILIES.includes(bytes[0]! || bytes[3]!) ? ipAt(bytes, 4) : 'other';
}

const inRaw = (bytes: Buffer): Carried => ipAt(bytes, 0);

export const LINKS = new Map<number, (bytes: Buffer) => Carried>([
  [LinkType.ethernet, inEthernet],
  [LinkType.linuxCooked, (bytes) => byEtherType(bytes, 14)],
  [LinkType.linuxCooked2, (bytes) => byEtherType(bytes, 0, 20)],
  [LinkType.raw, inRaw],
  [LinkType.rawOnMostSystems, inRaw],
  [LinkType.rawOnOpenBsd, inRaw],
  [LinkType.ip4, inRaw],
  [LinkType.ip6, inRaw],
  [LinkType.bsdLoopback, inLoopback],
  [LinkType.openBsdLoopback, inLoopback],
  [LinkType.ppp, (bytes) => inPpp(bytes, 0)],
  [LinkType.pppHdlc, (bytes) => inPpp(bytes, 0)],
  [LinkType.ciscoHdlc, (bytes) => byEtherType(bytes, 2)],
]);

/** Reads GRE (RFC 2890), including ERSPAN from a switch's mirror port. */
export function inGre(bytes: Buffer): Carried {
  if (bytes.length < 4) return 'short';
  const flags = bytes[0]!;
  const hasSequence = flags & 0x10;
  const at = 4 + (flags & 0x80 ? 4 : 0) + (flags & 0x20 ? 4 : 0) + (hasSequence ? 4 : 0);
  const type = bytes.readUInt16BE(2);
  if (type === EtherType.bridged) return inEthernet(bytes, at);
  if (type === EtherType.erspan2) return inEthernet(bytes, hasSequence ? at + 8 : at);
  if (type === EtherType.erspan3) return inEthernet(bytes, (bytes[at + 11] ?? 0) & 1 ? at + 20 : at + 12);
  return byEtherType(bytes, 2, at);
}

const VXLAN_PORT = 4789;

/** Undefined if this UDP datagram is not VXLAN (RFC 7348). */
export function inVxlan(datagram: Buffer): Carried | undefined {
  const isVxlan = datagram.length > 16 && datagram.readUInt16BE(2) === VXLAN_PORT && datagram[8] === 0x08;
  return isVxlan ? inEthernet(datagram, 16) : undefined;
}
