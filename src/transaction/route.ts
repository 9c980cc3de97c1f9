import type { Codec } from '../h248/codec.js';
import { MAX_VERSION, UINT32 } from '../h248/limits.js';
import type { Mid } from '../h248/model/mid.js';
import { sameAddress, type Address } from '../support/address.js';
import type { HistoryNode } from './history.js';

/** Sends messages. The bytes are valid only during the call. A link with no connections needs only `send`. */
export interface Link {
  send(bytes: Uint8Array, to: Address): void;
  /** Keeps trying, with back-off, until the link is up. */
  connect?(to: Address): void;
  isUp?(peer: Address): boolean;
  /** Aborts every connection, and takes no new one until `resume`. */
  suspend?(): void;
  resume?(): void;
}

/**
 * `up`: messages can pass. `down`: a link that was up is lost. `refused`: a try at setting one up has failed.
 * A `peer` without a point code stands for every node behind its address.
 */
export interface LinkEvent {
  readonly kind: 'up' | 'down' | 'refused';
  readonly peer: Address;
  /** The cause, for the user. It is empty for `up`. */
  readonly reason: string;
}

/** One of our nodes as a source of messages: its MID, its link and its transaction ids. */
export class Sender implements HistoryNode {
  latestMessage = 0;
  private codec: Codec | undefined = undefined;
  private version = 0;
  private encoded: Uint8Array | undefined = undefined;
  /** The latest route for each protocol version. */
  private readonly routes = new Array<Route | undefined>(MAX_VERSION + 1).fill(undefined);

  constructor(
    readonly mid: Mid,
    readonly link: Link,
    /** A node that restarts must not repeat recent ids, or the peer would serve it old replies. */
    private lastId = 0,
  ) {}

  /** Ids are unique for a MID, whichever peer they go to (H.248.1 8): gateways in one box may share a reply cache. */
  newId(): number {
    return (this.lastId = this.lastId >= UINT32 ? 1 : this.lastId + 1);
  }

  /** Reuses the latest route where it fits, since a new object for each message would slow garbage collection. */
  routeTo(peer: Address, codec: Codec, version: number): Route {
    const latest = this.routes[version];
    if (latest?.codec === codec && sameAddress(latest.peer, peer)) return latest;
    return (this.routes[version] = { sender: this, peer, codec, version });
  }

  header(codec: Codec, version: number): Uint8Array {
    if (!this.encoded || codec !== this.codec || version !== this.version) {
      // The header is copied, because a slice of Node's buffer pool would keep the whole pool alive.
      this.encoded = new Uint8Array(codec.encodeHeader({ version, mid: this.mid }));
      this.codec = codec;
      this.version = version;
    }
    return this.encoded;
  }
}

/** Everything that is needed to send a message, besides its transactions. */
export interface Route {
  readonly sender: Sender;
  readonly peer: Address;
  readonly codec: Codec;
  readonly version: number;
}

export function sameRoute(a: Route, b: Route): boolean {
  return (
    a === b || (a.sender === b.sender && a.version === b.version && a.codec === b.codec && sameAddress(a.peer, b.peer))
  );
}

export interface SendListener {
  sent(at: number): void;
}

/** Tells when messages really arrived and left, so that their time in our sockets is not charged to the peer. */
export interface SocketTimes {
  /** How long the message that is being delivered lay in our socket, in milliseconds. It is 0 if that is not known. */
  waited(): number;
  /** Tells the listener when everything sent so far has left the socket, which is usually at once. */
  whenSent(listener: SendListener): void;
}

/** The times for a driver that sends at once and has no kernel time stamps. */
export function plainTimes(clock: () => number): SocketTimes {
  return { waited: () => 0, whenSent: (listener) => listener.sent(clock()) };
}
