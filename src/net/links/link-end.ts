// One node's end of the Mc interface, whatever the transport.
import type { Address } from '../../support/address.js';
import type { Link, LinkEvent } from '../../transaction/route.js';
import type { Receiver } from '../drivers/driver.js';
import type { LinkSettings } from '../link-settings.js';
import type { Transport } from '../transport.js';

/** Where a node is. It is plain data. */
export interface LocalEndpoint {
  /** Port 0 takes a free one, which then stays. With M3UA it has the node's point code. */
  local: Address;
  /** SCTP multihoming. By default `link.sctp.localAddresses`. */
  otherIps?: readonly string[];
  routingContext?: number;
  aspId?: number;
}

export interface EndSpec extends LocalEndpoint {
  transport: Transport;
  link: LinkSettings;
  /** How long a message may wait for its connection: T-MAX, after which nobody waits for its reply. */
  holdFor: number;
  /** The peer whose further addresses `link.sctp.targetAddresses` are. */
  target?: Address;
}

export type Closing = 'abort' | 'orderly';

/** For SCTP. By default those of an H.248 message. */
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
  /** Never called on UDP, nor for a link that this end dropped itself. */
  watcher: (event: LinkEvent, now: number) => void;
  /** What `send` would put on the wire for this message, as new bytes. */
  frame(message: Uint8Array, to: Address): Uint8Array;
  /** Sends bytes with no framing of ours: a datagram, a piece of the TCP stream, or one SCTP message. */
  sendRaw(bytes: Uint8Array, to: Address, options?: SctpSendOptions): void;
  connect(to: Address): void;
  isUp(peer: Address): boolean;
  /** Ends every connection and forgets what waits. The next message connects again, with no back-off. */
  drop(how: Closing): void;
  close(): void;
}

/** One payload as it is on the wire, with its TPKT or M3UA header. The bytes are valid only during the call. */
export interface Tapped {
  readonly transport: Transport;
  readonly direction: 'sent' | 'received';
  readonly local: Address;
  readonly peer: Address;
  /** A datagram, a whole TPKT or a whole SCTP message. Raw bytes, and those that are no TPKT, come as they are. */
  readonly bytes: Uint8Array;
  /** Both 0 unless it is SCTP. */
  readonly stream: number;
  readonly ppid: number;
  /** The same for all payloads of one connection, and new for each connection of a thread. 0 on UDP. */
  readonly connection: number;
  /** A reading of `clock`. */
  readonly at: number;
}

export type Tap = (payload: Tapped) => void;

export type LinkNotice =
  /** A link came up. */
  | 'linkUp'
  /** A try at setting a link up failed. */
  | 'linkRefused'
  /** A link that was up went down, and not by our own doing. */
  | 'linkLost'
  /** A message had to wait, because the kernel's send buffer was full. */
  | 'backPressure'
  /** A message was never sent, because our own send buffer was full too. */
  | 'linkOverflow'
  /** A message was never sent, because it had no link in time. */
  | 'noLink'
  /** What came was no valid frame, or not meant for us. Or it was an M3UA error. */
  | 'linkFault';

/** The name under which set-up times are kept among the target's reactions. */
export const CONNECTION_SET_UP = 'connectionSetUp';

/** Hears what happens below H.248. */
export interface LinkMeter {
  note(kind: LinkNotice, detail: string): void;
  /** From the start of the try that succeeded until the link was up. */
  reacted(name: typeof CONNECTION_SET_UP, milliseconds: number): void;
}
