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
  /** Includes the TPKT or M3UA header. */
  readonly bytes: Uint8Array;
  readonly stream?: number;
  readonly ppid?: number;
}

/** A time since 1970, in two parts because one number cannot hold it to the nanosecond. */
export interface Instant {
  readonly seconds: number;
  readonly nanoseconds: number;
}

export interface FramePosition {
  /** Frames count from 1, as in Wireshark. */
  readonly frame: number;
  /** A simple packet block has no time. */
  readonly time?: Instant;
}

/** The route of a message. An exported PDU may lack its transport and endpoints. */
export interface CapturedPath extends Partial<Endpoints> {
  readonly stream?: number;
  /** M3UA's originating and destination point codes. */
  readonly opc?: number;
  readonly dpc?: number;
  readonly networkIndicator?: number;
  readonly networkAppearance?: number;
  readonly routingContext?: number;
}

/** One undecoded H.248 message. Its position is the last frame that holds a part of it. */
export interface CapturedPayload extends FramePosition, CapturedPath {
  readonly kind: 'payload';
  readonly bytes: Buffer;
}

/** A fault is damage that may have cost a message. A note is only information. */
export interface Remark {
  readonly kind: 'fault' | 'note';
  readonly frame?: number;
  readonly reason: string;
}

export type ReadResult = CapturedPayload | Remark;
