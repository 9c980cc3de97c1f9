import type { Address } from '../../support/address.js';
import { LOOKAHEAD_MS } from '../../transaction/layer.js';
import type { SocketTimes } from '../../transaction/route.js';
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

/** One pass of the event loop's work. Returns its next deadline, or undefined when it has finished. */
export type Turn = (now: number) => number | undefined;

/** Memory that peers can make a thread hold. It is summed over all links, so that the total can be limited. */
export interface ThreadUsage {
  queuedBytes: number;
  destinations: number;
}

/** The sockets and the event loop of one thread. Times are readings of `clock`. */
export interface Driver extends SocketTimes {
  readonly name: DriverName;
  readonly sendFailures: Pick<SendFailures, 'count' | 'code'>;
  /** Receives a copy of all traffic on the ends that are opened after it is set. */
  tap?: Tap;
  meter?: LinkMeter;
  readonly usage: ThreadUsage;
  readonly connector: Connector;
  /** The links' timers. `run` fires them before each turn. */
  readonly timers: TimerQueue;
  /**
   * A `busy` socket serves many peers: it gets a large receive buffer, and is read in batches. So does a `pooled` one,
   * whose peers the kernel divides among the workers that listen on its port. Only the Linux driver has those.
   */
  openUdp(local: Address, load: 'quiet' | 'busy' | 'pooled'): Promise<UdpSocket>;
  /** Serves one address on a shared socket, which the main thread has opened. */
  joinUdp?(descriptor: number, ip: string): UdpSocket;
  /** Runs the event loop. It calls `turn` after delivering input, and at each deadline. */
  run(turn: Turn): Promise<void>;
  /** Wraps a turn so that its messages may be sent as one batch when it ends. */
  batching(turn: Turn): Turn;
  /** Milliseconds spent waiting so far. */
  idleTime(): number;
  /** Counts the datagrams that the kernel dropped at our full receive buffers, if the driver can tell. */
  receiveDrops(): number | undefined;
  close(): void;
}

/** The kernel caps this at net.core.rmem_max. */
export const BUSY_RECEIVE_BUFFER = 16 * 1024 * 1024;

/** No driver sleeps longer than this, so that messages from other threads and signals are seen. */
export const MAX_SLEEP_MS = LOOKAHEAD_MS;
