import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import { codeOf } from '../../../support/usage-error.js';
import { timerFor, type TimerQueue } from '../../../transaction/timers.js';
import type { Closing } from '../../links/link-end.js';
import { BACKLOG, NO_LISTENER, type Bound, type Connection, type Connector, type SocketSpec } from '../connection.js';
import { MAX_BATCH, type Incoming, type ReadableSocket } from './incoming.js';
import { checked, errorCode, libc, Linux } from './libc.js';
import type { Outgoing, WritableConnection } from './outgoing.js';
import type { Poller } from './poller.js';
import { bindMore, configureSctp, connectToAny, isRestart, openSctpSocket, outboundStreams, Sctp } from './sctp.js';
import {
  accept,
  bind,
  closingOnError,
  connect,
  getOption,
  localAddressOf,
  openSocket,
  setIntOption,
  setOption,
} from './sockets.js';
import { askForTimestamps } from './timestamps.js';

/** In struct sctp_rcvinfo, which starts with the stream. */
const RECEIVED_PPID = 8;
/** A longer message is written at once. */
const MAX_HELD_MESSAGE = 16_384;
/** While no more sockets than this are ready, an association is read for several messages, as it may carry most of the load. */
const FEW_SOCKETS = 4;

class LinuxConnection implements Connection, PolledSocket, ReadableSocket, WritableConnection {
  listener = NO_LISTENER;
  streams = 1;
  batch = -1;
  private awaitsRoom = false;
  /** An error that a write returned, kept for the event loop because the kernel reports it only once. */
  private failure: string | undefined = undefined;

  constructor(
    private readonly connector: LinuxConnector,
    readonly fd: number,
    readonly isSctp: boolean,
    readonly local: Address,
    readonly peer: Address,
    private state: 'connecting' | 'open' | 'closed',
  ) {
    if (state === 'open' && isSctp) this.streams = outboundStreams(fd);
    askForTimestamps(fd);
    connector.watch(this, state === 'open' ? Linux.POLLIN : Linux.POLLOUT);
  }

  get isOpen(): boolean {
    return this.state === 'open';
  }

  write(bytes: Uint8Array, stream: number, ppid: number): number {
    const { outgoing } = this.connector;
    const awaitedRoom = this.awaitsRoom;
    outgoing.flush();
    if (this.state !== 'open' || this.failure !== undefined) return bytes.length;
    if (this.awaitsRoom && !awaitedRoom) return 0;
    const taken = outgoing.write(this, bytes, stream, ppid);
    if (taken === bytes.length) return taken;
    return this.waitAfter(taken < 0 ? -taken : Linux.EAGAIN) ? Math.max(taken, 0) : bytes.length;
  }

  hold(bytes: Uint8Array, stream: number, ppid: number): boolean {
    const { outgoing } = this.connector;
    if (!outgoing.isHolding || bytes.length > MAX_HELD_MESSAGE) return false;
    outgoing.makeWayFor(this);
    if (this.state !== 'open' || this.awaitsRoom) return false;
    outgoing.holdWrite(this, bytes, stream, ppid);
    return true;
  }

  refused(bytes: Uint8Array, stream: number, ppid: number, errno: number): void {
    if (this.waitAfter(errno)) this.listener.returned(bytes, stream, ppid);
  }

  close(how: Closing = 'orderly'): void {
    if (this.state === 'closed') return;
    // The current batches may still hold messages to and from this connection.
    this.listener = NO_LISTENER;
    this.connector.incoming.fetch();
    this.connector.outgoing.flush();
    this.state = 'closed';
    // A linger time of zero aborts: RST on TCP, and ABORT on SCTP.
    if (how === 'abort') setOption(this.fd, Linux.SOL_SOCKET, Linux.SO_LINGER, 8, (view) => view.setInt32(0, 1, true));
    this.connector.forget(this);
    libc.close(this.fd);
  }

  /** Reads little each turn, so that one peer cannot starve the others. */
  ready(events: number, readySockets: number): void {
    const { incoming } = this.connector;
    if (this.state === 'connecting') return this.finishConnecting();
    if ((events & ~Linux.POLLOUT) === 0) {
      if (this.failure !== undefined) this.lose(this.failure);
    } else if (this.isSctp && readySockets <= FEW_SOCKETS) incoming.readMany(this, MAX_BATCH);
    else incoming.readOne(this, readySockets === 1);
    if (this.state !== 'open' || this.failure !== undefined || (events & Linux.POLLOUT) === 0) return;
    this.awaitRoom(false);
    this.listener.writable();
  }

  take(read: Incoming, result: number, now: number): void {
    if (this.state !== 'open') return;
    if (result <= 0) {
      const code = result === 0 ? 'EOF' : errorCode(-result);
      if (code !== 'EAGAIN' || this.failure !== undefined) this.lose(this.failure ?? code);
      return;
    }
    const bytes = read.bytes(result);
    if (!this.isSctp) return this.listener.received(bytes, now, 0, 0, false);
    const flags = read.flags();
    if (flags & Sctp.MSG_NOTIFICATION) return isRestart(bytes) ? this.listener.restarted?.(now) : undefined;
    const { view } = read.controls;
    const info = read.findControl(Sctp.PROTOCOL, Sctp.RCVINFO);
    const stream = info < 0 ? 0 : view.getUint16(info, true);
    const ppid = info < 0 ? 0 : view.getUint32(info + RECEIVED_PPID);
    this.listener.received(bytes, now, stream, ppid, (flags & Linux.MSG_EOR) !== 0);
  }

  private finishConnecting(): void {
    const error = getOption(this.fd, Linux.SOL_SOCKET, Linux.SO_ERROR, 4)?.getInt32(0, true);
    if (error) return this.lose(errorCode(error));
    this.state = 'open';
    if (this.isSctp) this.streams = outboundStreams(this.fd);
    this.connector.poller.change(this.fd, Linux.POLLIN);
    this.listener.connected(clock());
  }

  /** Handles a write that fell short. Returns true if the rest can follow when there is room. */
  private waitAfter(errno: number): boolean {
    if (errno !== (Linux.EAGAIN as number)) this.failure ??= errorCode(errno);
    this.awaitRoom(true);
    return this.failure === undefined;
  }

  private awaitRoom(awaitsRoom: boolean): void {
    if (awaitsRoom === this.awaitsRoom) return;
    this.awaitsRoom = awaitsRoom;
    this.connector.poller.change(this.fd, awaitsRoom ? Linux.POLLIN | Linux.POLLOUT : Linux.POLLIN);
  }

  private lose(code: string): void {
    const { listener } = this;
    this.close(code === 'EOF' ? 'orderly' : 'abort');
    listener.closed(code, clock());
  }
}

interface PolledSocket {
  readonly fd: number;
  /** `events` is an epoll mask. */
  ready(events: number, readySockets: number): void;
  close(): void;
}

const ACCEPTS_PER_TURN = 64;
/** Accepting pauses after an error such as EMFILE, because the listener stays ready and the loop would spin. */
const ACCEPT_PAUSE_MS = 100;

/** With port 0, SO_REUSEADDR is set after binding, so that the kernel never gives two of our sockets one port. */
function openBound({ protocol, local, otherIps, sctp, isPooled }: SocketSpec): { fd: number; local: Address } {
  const fd = protocol === 'sctp' ? openSctpSocket(local.ip) : openSocket(local.ip, Linux.SOCK_STREAM, 0);
  return closingOnError(fd, () => {
    if (protocol === 'sctp') configureSctp(fd, sctp);
    else setIntOption(fd, Linux.IPPROTO_TCP, Linux.TCP_NODELAY, 1);
    if (local.port !== 0) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEADDR, 1);
    if (isPooled) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEPORT, 1);
    const { port } = bind(fd, local);
    if (local.port === 0) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEADDR, 1);
    bindMore(
      fd,
      otherIps.map((ip) => ({ ip, port })),
    );
    return { fd, local: { ip: local.ip, port } };
  });
}

/** The TCP and SCTP sockets of the Linux driver. */
export class LinuxConnector implements Connector {
  private readonly watched = new Map<number, PolledSocket>();
  private readonly reserved = new Set<Bound>();
  /** Descriptors closed since the last poll. Their events are stale, because the number may have been reused. */
  private readonly closed = new Set<number>();

  constructor(
    readonly poller: Poller,
    private readonly timers: TimerQueue,
    readonly incoming: Incoming,
    readonly outgoing: Outgoing,
  ) {}

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, as it does in the other driver
  async reserve(spec: SocketSpec): Promise<Bound> {
    const { fd, local } = openBound(spec);
    const bound: Bound = { local, close: () => this.reserved.delete(bound) && libc.close(fd) };
    this.reserved.add(bound);
    return bound;
  }

  dial(spec: SocketSpec, peers: readonly Address[]): Connection {
    const { fd, local } = openBound(spec);
    return closingOnError(fd, () => {
      try {
        if (peers.length > 1) connectToAny(fd, peers);
        else connect(fd, peers[0]!);
      } catch (error) {
        if (codeOf(error) !== 'EINPROGRESS') throw error;
      }
      return new LinuxConnection(this, fd, spec.protocol === 'sctp', local, peers[0]!, 'connecting');
    });
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- as above
  async listen(
    spec: SocketSpec,
    take: (connection: Connection, now: number) => void,
    onError: (code: string) => void,
  ): Promise<Bound> {
    const { fd, local } = openBound(spec);
    const resume = timerFor(() => this.poller.change(fd, Linux.POLLIN));
    const isOpen = (): boolean => this.watched.get(fd) === listener;
    const listener: PolledSocket & Bound = {
      fd,
      local,
      ready: () => {
        for (let count = 0; count < ACCEPTS_PER_TURN && isOpen(); count++) {
          const accepted = this.acceptOn(fd, spec);
          if (accepted === 'EAGAIN') return;
          if (typeof accepted !== 'string') take(accepted, clock());
          else if (accepted !== 'ECONNABORTED') {
            this.poller.change(fd, 0);
            this.timers.schedule(resume, clock() + ACCEPT_PAUSE_MS);
            return onError(accepted);
          }
        }
      },
      close: () => {
        if (!isOpen()) return;
        this.timers.cancel(resume);
        this.forget(listener);
        libc.close(fd);
      },
    };
    closingOnError(fd, () => {
      checked(libc.listen(fd, BACKLOG), 'listen');
      this.watch(listener, Linux.POLLIN);
    });
    return listener;
  }

  watch(watched: PolledSocket, events: number): void {
    this.poller.add(watched.fd, events);
    this.watched.set(watched.fd, watched);
  }

  forget({ fd }: PolledSocket): void {
    this.watched.delete(fd);
    this.closed.add(fd);
  }

  beforePoll(): void {
    if (this.closed.size > 0) this.closed.clear();
  }

  dispatch(fd: number, events: number, readySockets: number): void {
    if (this.closed.size === 0 || !this.closed.has(fd)) this.watched.get(fd)?.ready(events, readySockets);
  }

  close(): void {
    for (const each of [...this.watched.values(), ...this.reserved]) each.close();
  }

  /** Returns the connection, or the system's error code. */
  private acceptOn(listener: number, { protocol, local }: SocketSpec): Connection | string {
    try {
      const { fd, peer } = accept(listener);
      return closingOnError(fd, () => {
        const named = localAddressOf(fd);
        // On a multihomed end, getsockname may return any of its addresses.
        const own = protocol === 'sctp' && !['0.0.0.0', '::'].includes(local.ip) ? { ...named, ip: local.ip } : named;
        return new LinuxConnection(this, fd, protocol === 'sctp', own, peer, 'open');
      });
    } catch (error) {
      return codeOf(error) ?? 'unknown';
    }
  }
}
