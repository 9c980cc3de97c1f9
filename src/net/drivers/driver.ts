import type { Address } from '../../support/address.js';
import { LOOKAHEAD_MS } from '../../transaction/layer.js';
import type { SocketTimes } from '../../transaction/socket-times.js';
import type { TimerQueue } from '../../transaction/timers.js';
import type { LinkMeter, Tap } from '../links/link-end.js';
import type { Connector } from './connection.js';
import type { SendFailures } from './send-failures.js';

export const DRIVER_NAMES = ['linux', 'portable'] as const;
export type DriverName = (typeof DRIVER_NAMES)[number];

/** The bytes are valid only during the call. */
export type Receiver = (bytes: Uint8Array, from: Address, now: number) => void;

export interface UdpSocket {
  readonly local: Address;
  receiver: Receiver;
  /** Never blocks or throws: a datagram that the system refuses is lost, and counted in `sendFailures`. */
  send(bytes: Uint8Array, to: Address): void;
  close(): void;
}

/** Does what is due, and gives the time by which it wants to be called again, or undefined when it has finished. */
export type Turn = (now: number) => number | undefined;

/** What peers can make a thread keep, added up over all its links, so that each has a bound however many there are. */
export interface ThreadUsage {
  queuedBytes: number;
  destinations: number;
}

/** The sockets and the event loop of one thread. Times are readings of `clock`. */
export interface Driver extends SocketTimes {
  readonly name: DriverName;
  readonly sendFailures: Pick<SendFailures, 'count' | 'code'>;
  /** Hears all traffic of the ends that are opened after it is set. */
  tap?: Tap;
  meter?: LinkMeter;
  readonly usage: ThreadUsage;
  readonly connector: Connector;
  /** Those of the links. They run in `run`, before each turn. */
  readonly timers: TimerQueue;
  /** A `busy` socket serves many peers: it gets a large receive buffer, and is read in batches. */
  openUdp(local: Address, load: 'quiet' | 'busy'): Promise<UdpSocket>;
  /** Delivers what arrives, and calls `turn` after that and at its deadline. */
  run(turn: Turn): Promise<void>;
  /** The same turn, but its datagrams may be held until it is over, to leave together. */
  batching(turn: Turn): Turn;
  /** Milliseconds spent waiting so far. */
  idleTime(): number;
  /** Datagrams that the kernel dropped because one of our sockets was full, if the driver can tell. */
  receiveDrops(): number | undefined;
  close(): void;
}

/** The kernel grants at most net.core.rmem_max of this. */
export const BUSY_RECEIVE_BUFFER = 16 * 1024 * 1024;

/** No driver sleeps longer than this, so that messages from other threads and signals are seen. */
export const MAX_SLEEP_MS = LOOKAHEAD_MS;
