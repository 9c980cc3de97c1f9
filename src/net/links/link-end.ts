// One node's end of the Mc interface, whatever the transport.
import type { Address } from '../../support/address.js';
import type { Link, LinkEvent } from '../../transaction/route.js';
import type { Receiver } from '../drivers/driver.js';
import type { LinkSettings } from '../link-settings.js';
import type { Transport } from '../transport.js';

/** A node's own addresses and M3UA identifiers. */
export interface LocalEndpoint {
  /** Port 0 takes a free port, which the end then keeps. With M3UA this includes the point code. */
  local: Address;
  /** Further addresses for SCTP multihoming. The default is `link.sctp.localAddresses`. */
  otherIps?: readonly string[];
  routingContext?: number;
  aspId?: number;
  /** The descriptor of the UDP socket that this gateway shares with others. It decides the port. */
  sharedSocket?: number;
  /** Other workers listen on the same port, and the kernel divides the peers among them. */
  isPooled?: boolean;
}

export interface EndSpec extends LocalEndpoint {
  transport: Transport;
  link: LinkSettings;
  /** How long a message may wait for its link. This is T-MAX, after which the request has timed out. */
  holdFor: number;
  /** The most connections that a listening end accepts at a time. */
  maxLinks?: number;
  /** The peer that `link.sctp.targetAddresses` belong to. */
  target?: Address;
  /** The end carries ISUP over M3UA. Each message then has its routing label before it, as in Protocol Data. */
  carriesIsup?: boolean;
  /** This replaces the driver's meter. */
  meter?: LinkMeter;
}

export type Closing = 'abort' | 'orderly';

/** The defaults are the stream and PPID of an H.248 message. */
export interface SctpSendOptions {
  stream?: number;
  ppid?: number;
}

/**
 * A gateway's end connects to a peer when it first sends to it, and holds its messages until the link is up. An MSC
 * Server's end sends only on links that peers have opened. Nothing here blocks or throws, and `receiver` and `watcher`
 * are called only from the driver's loop.
 */
export interface LinkEnd extends Link {
  readonly transport: Transport;
  readonly local: Address;
  /** Gets each whole H.248 message. */
  receiver: Receiver;
  /** Gets link events. There are none on UDP, or for a link that this end dropped itself. */
  watcher: (event: LinkEvent, now: number) => void;
  /** Returns what `send` would put on the wire, in a new buffer. */
  frame(message: Uint8Array, to: Address): Uint8Array;
  /** Sends bytes without framing, as a datagram, a piece of the TCP stream, or one SCTP message. */
  sendRaw(bytes: Uint8Array, to: Address, options?: SctpSendOptions): void;
  connect(to: Address): void;
  isUp(peer: Address): boolean;
  /** Closes every connection and discards queued messages. The next message reconnects with no back-off. */
  drop(how: Closing): void;
  close(): void;
}

/** One payload as it is on the wire, with its TPKT or M3UA header. The bytes are valid only during the call. */
export interface Tapped {
  readonly transport: Transport;
  readonly direction: 'sent' | 'received';
  readonly local: Address;
  readonly peer: Address;
  /** A datagram, a whole frame or a whole SCTP message. Raw and unframed bytes come as they are. */
  readonly bytes: Uint8Array;
  /** The stream and PPID are 0 except on SCTP. */
  readonly stream: number;
  readonly ppid: number;
  /** Numbers the connection within its thread. It is 0 on UDP. */
  readonly connection: number;
  /** A reading of `clock`. */
  readonly at: number;
}

export type Tap = (payload: Tapped) => void;

export type LinkNotice =
  | 'linkUp'
  /** An attempt to set up a link failed. */
  | 'linkRefused'
  /** A link went down, and this end did not drop it. */
  | 'linkLost'
  /** A message had to wait, because the kernel's send buffer was full. */
  | 'backPressure'
  /** A message was never sent, because our own send buffer was full too. */
  | 'linkOverflow'
  /** A message was never sent, because it had no link in time. */
  | 'noLink'
  /** The peer sent an invalid frame, a frame for another node, or an M3UA error. */
  | 'linkFault'
  /** A limit of ours refused something. The detail starts with the key to raise. */
  | 'limitReached';

/** The name under which set-up times are kept among the target's reactions. */
export const CONNECTION_SET_UP = 'connectionSetUp';

/** Counts and times what happens below H.248. */
export interface LinkMeter {
  note(kind: LinkNotice, detail: string): void;
  /** Records the time from the start of the successful attempt until the link was up. */
  reacted(name: typeof CONNECTION_SET_UP, milliseconds: number): void;
}
