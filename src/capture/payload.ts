import type { Transport } from '../net/transport.js';
import type { Address } from '../support/address.js';

export interface Endpoints {
  readonly transport: Transport;
  readonly source: Address;
  readonly destination: Address;
}

/** What is written to a capture: a datagram, a TPKT or an SCTP message, as it is on the wire. */
export interface WirePayload extends Endpoints {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** With the TPKT or M3UA header. */
  readonly bytes: Uint8Array;
  readonly stream?: number;
  readonly ppid?: number;
}

/** Since 1970. One number cannot hold that to the nanosecond. */
export interface Instant {
  readonly seconds: number;
  readonly nanoseconds: number;
}

export interface FramePosition {
  /** From 1, as Wireshark counts. */
  readonly frame: number;
  /** A simple packet block has none. */
  readonly time?: Instant;
}

/** An exported PDU may leave out its transport and its endpoints. */
export interface CapturedPath extends Partial<Endpoints> {
  readonly stream?: number;
  /** M3UA's originating and destination point codes. */
  readonly opc?: number;
  readonly dpc?: number;
}

/** One H.248 message of a capture, not yet decoded. Its place is that of the last frame with a part of it. */
export interface CapturedPayload extends FramePosition, CapturedPath {
  readonly kind: 'payload';
  readonly bytes: Buffer;
}

/** A fault is damage that may have cost a message. A note is worth knowing, and no more. */
export interface Remark {
  readonly kind: 'fault' | 'note';
  readonly frame?: number;
  readonly reason: string;
}

export type ReadResult = CapturedPayload | Remark;
