// The headers that transports put around H.248 messages.
import type { Address } from '../../support/address.js';
import { DATA_OVERHEAD, labelFor, usualSls, writeData } from '../m3ua/data.js';
import { HEADER, uint32At } from '../m3ua/message.js';
import { TRAITS, type Transport } from '../transport.js';
import { headOf } from './frame-space.js';
import type { EndSpec } from './link-end.js';

/** A header with a length, which marks where each message ends in a TCP stream. */
interface StreamFraming {
  readonly name: string;
  /** The header's size in bytes. */
  readonly header: number;
  readonly maxPayload: number;
  /** Writes the frame to `into`, and returns that part of it. */
  write(message: Uint8Array, into: Uint8Array): Uint8Array;
  /** Returns the length of the frame at `at`, header included: 0 if more bytes are needed, -1 if the header is bad. */
  lengthAt(bytes: Uint8Array, at: number, end: number): number;
  /** Whether the bytes are exactly one frame with a message in it. */
  isOneFrame(bytes: Uint8Array): boolean;
}

// TPKT (RFC 1006) is version 3, a reserved octet, and a 16-bit length that counts these four octets too.
export const TPKT_HEADER = 4;
const VERSION = 3;

function writeTpkt(message: Uint8Array, into: Uint8Array): Uint8Array {
  const length = TPKT_HEADER + message.length;
  into[0] = VERSION;
  into[1] = 0;
  into[2] = length >> 8;
  into[3] = length;
  into.set(message, TPKT_HEADER);
  return headOf(into, length);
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

export const TPKT: StreamFraming = {
  name: 'TPKT',
  header: TPKT_HEADER,
  maxPayload: 0xffff - TPKT_HEADER,
  write: writeTpkt,
  lengthAt,
  isOneFrame: isOneTpkt,
};

/** A longer M3UA message is taken for a broken stream. */
const MAX_M3UA_BYTES = 0x10000 + DATA_OVERHEAD;

function m3uaLengthAt(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] !== 1) return -1;
  if (end - at < HEADER) return 0;
  const length = uint32At(bytes, at + 4);
  return length < HEADER || length > MAX_M3UA_BYTES ? -1 : length;
}

/** An M3UA message has its own length, so nothing is put around it. */
const M3UA: StreamFraming = {
  name: 'M3UA',
  header: HEADER,
  maxPayload: MAX_M3UA_BYTES,
  write: (message) => message,
  lengthAt: m3uaLengthAt,
  isOneFrame: (bytes) => m3uaLengthAt(bytes, 0, bytes.length) === bytes.length,
};

const STREAM_FRAMINGS = { tpkt: TPKT, m3ua: M3UA };

/** Returns undefined unless the transport runs over TCP. */
export function streamFramingOf(transport: Transport): StreamFraming | undefined {
  const traits = TRAITS[transport];
  return traits.protocol === 'tcp' ? STREAM_FRAMINGS[traits.framing] : undefined;
}

/** Returns what an end sends for a message, in a new buffer. */
export function frameFor(spec: EndSpec, message: Uint8Array, to: Address): Uint8Array {
  const framing = streamFramingOf(spec.transport);
  if (framing) return framing.write(message, new Uint8Array(framing.header + message.length));
  if (TRAITS[spec.transport].framing !== 'm3ua') return new Uint8Array(message);
  const label = labelFor(spec, to);
  return writeData(label, usualSls(label), message, new Uint8Array(DATA_OVERHEAD + message.length));
}

/** Splits a TCP stream into frames. It copies only a frame that spans several reads. */
export class FrameSplitter {
  /** Holds an incomplete header, and then the frame that the header announces. */
  partial: Uint8Array | undefined = undefined;
  private filled = 0;

  /** `found` gets each frame with its header. */
  constructor(
    readonly framing: StreamFraming,
    private readonly found: (packet: Uint8Array, now: number) => void,
  ) {}

  /** If the framing breaks, returns the bytes from there on. No later frame can be found. */
  push(bytes: Uint8Array, now: number): Uint8Array | undefined {
    let at = 0;
    while (at < bytes.length) {
      if (!this.partial) {
        const length = this.framing.lengthAt(bytes, at, bytes.length);
        if (length < 0) return bytes.subarray(at);
        if (length > 0 && at + length <= bytes.length) {
          this.found(length === bytes.length ? bytes : bytes.subarray(at, at + length), now);
          at += length;
          continue;
        }
        this.partial = Buffer.allocUnsafe(length || this.framing.header);
        this.filled = 0;
      }
      const { partial } = this;
      const piece = bytes.subarray(at, at + partial.length - this.filled);
      partial.set(piece, this.filled);
      this.filled += piece.length;
      at += piece.length;
      if (this.filled < partial.length) break;
      const length = this.framing.lengthAt(partial, 0, this.filled);
      if (length < 0) return Buffer.concat([partial, bytes.subarray(at)]);
      this.partial = length > partial.length ? Buffer.allocUnsafe(length) : undefined;
      if (this.partial) this.partial.set(partial);
      else this.found(partial, now);
    }
    return undefined;
  }
}
