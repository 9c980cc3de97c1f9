// RFC 1006: version 3, a reserved octet, and a 16-bit length that counts these four octets too.

export const TPKT_HEADER = 4;
export const MAX_TPKT_PAYLOAD = 0xffff - TPKT_HEADER;
const VERSION = 3;

/** Writes the packet to `into`, and gives that part of it. */
export function writeTpkt(message: Uint8Array, into: Uint8Array): Uint8Array {
  const length = TPKT_HEADER + message.length;
  into[0] = VERSION;
  into[1] = 0;
  into[2] = length >> 8;
  into[3] = length;
  into.set(message, TPKT_HEADER);
  return into.subarray(0, length);
}

/** The length of the packet that starts at `at`: 0 if that cannot be told yet, and -1 if it is no TPKT. */
function lengthAt(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] !== VERSION) return -1;
  if (end - at < TPKT_HEADER) return 0;
  const length = (bytes[at + 2]! << 8) | bytes[at + 3]!;
  return length < TPKT_HEADER ? -1 : length;
}

/** The size of the TPKT that starts here, with its header, or 0 if none does. In a search the reserved octet counts. */
export function tpktSize(bytes: Uint8Array, at = 0): number {
  return bytes[at + 1] === 0 ? Math.max(0, lengthAt(bytes, at, bytes.length)) : 0;
}

export function isOneTpkt(bytes: Uint8Array): boolean {
  return bytes.length > TPKT_HEADER && tpktSize(bytes) === bytes.length;
}

/** Finds the packets in a stream, however it is cut up. It copies only those that are split. */
export class TpktSplitter {
  /** A header that is not whole yet, and then the packet that it announces. */
  private partial: Uint8Array | undefined = undefined;
  private filled = 0;

  /** `found` gets each packet with its header. */
  constructor(private readonly found: (packet: Uint8Array, now: number) => void) {}

  /** Gives the bytes from where the stream stops being TPKT, if it does. No later packet can be found after that. */
  push(bytes: Uint8Array, now: number): Uint8Array | undefined {
    let at = 0;
    while (at < bytes.length) {
      if (!this.partial) {
        const length = lengthAt(bytes, at, bytes.length);
        if (length < 0) return bytes.subarray(at);
        if (length > 0 && at + length <= bytes.length) {
          this.found(bytes.subarray(at, (at += length)), now);
          continue;
        }
        this.partial = Buffer.allocUnsafe(length || TPKT_HEADER);
        this.filled = 0;
      }
      const { partial } = this;
      const piece = bytes.subarray(at, at + partial.length - this.filled);
      partial.set(piece, this.filled);
      this.filled += piece.length;
      at += piece.length;
      if (this.filled < partial.length) break;
      const length = lengthAt(partial, 0, this.filled);
      if (length < 0) return Buffer.concat([partial, bytes.subarray(at)]);
      this.partial = length > partial.length ? Buffer.allocUnsafe(length) : undefined;
      if (this.partial) this.partial.set(partial);
      else this.found(partial, now);
    }
    return undefined;
  }
}
