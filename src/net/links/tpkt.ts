// RFC 1006: version 3, a reserved octet, and a 16-bit length that counts these four octets too.

export const TPKT_HEADER = 4;
const VERSION = 3;

export function writeTpkt(message: Uint8Array, into: Uint8Array): Uint8Array {
  const length = TPKT_HEADER + message.length;
  into[0] = VERSION;
  into[1] = 0;
  into[2] = length >> 8;
  into[3] = length;
  into.set(message, TPKT_HEADER);
  return into.subarray(0, length);
}

function lengthAt(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] !== VERSION) return -1;
  if (end - at < TPKT_HEADER) return 0;
  const length = (bytes[at + 2]! << 8) | bytes[at + 3]!;
  return length < TPKT_HEADER ? -1 : length;
}

/** Returns the size of the TPKT at `at`, header included, or 0. This is for searching, so the reserved octet must be 0. */
export function tpktSize(bytes: Uint8Array, at = 0): number {
  return bytes[at + 1] === 0 ? Math.max(0, lengthAt(bytes, at, bytes.length)) : 0;
}

export function isOneTpkt(bytes: Uint8Array): boolean {
  return bytes.length > TPKT_HEADER && tpktSize(bytes) === bytes.length;
}

export const TPKT = {
  name: 'TPKT',
  header: TPKT_HEADER,
  maxPayload: 0xffff - TPKT_HEADER,
  write: writeTpkt,
  lengthAt,
  isOneFrame: isOneTpkt,
};
