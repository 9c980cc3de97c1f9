import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import { codeOf } from '../../../support/usage-error.js';
import { timerFor, type TimerQueue } from '../../../transaction/timers.js';
import type { Closing } from '../../links/link-end.js';
import {
  BACKLOG,
  MAX_SCTP_MESSAGE,
  NO_LISTENER,
  type Bound,
  type Connection,
  type Connector,
  type SocketSpec,
} from '../connection.js';
import { checked, errorCode, lastErrorCode, libc, Linux, MsgHdr, NativeMemory } from './libc.js';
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
import { askForTimestamps, findControl, type ReceiveTimestamps } from './timestamps.js';

const READ_SIZE = 65_536;

/** The offsets of the iovec and the control messages, which follow the msghdr. */
const enum Layout {
  vector = 64,
  vectorLength = 72,
  message = 80,
  messageLevel = 88,
  messageType = 92,
  /** In struct sctp_sndinfo. */
  stream = 96,
  sentPpid = 100,
  size = 176,
}

const SNDINFO_MESSAGE_SIZE = 32;
/** In struct sctp_rcvinfo, which starts with the stream. */
const RECEIVED_PPID = 8;

function headerFor(data: NativeMemory, controlLength: number): NativeMemory {
  const header = new NativeMemory(Layout.size);
  header.setUint64(MsgHdr.iov, header.address + Layout.vector);
  header.setUint64(MsgHdr.iovLength, 1);
  header.setUint64(MsgHdr.control, header.address + Layout.message);
  header.setUint64(MsgHdr.controlLength, controlLength);
  header.setUint64(Layout.vector, data.address);
  header.setUint64(Layout.vectorLength, data.bytes.length);
  return header;
}

/** Reads and writes connections through one thread's buffers. Methods return the system call's result. */
class Streams {
  /** These describe the last read. All but `readAt` are for SCTP. */
  readAt = 0;
  stream = 0;
  ppid = 0;
  isEnd = false;
  isNotification = false;
  private readonly incoming = new NativeMemory(READ_SIZE);
  private readonly outgoing = new NativeMemory(MAX_SCTP_MESSAGE);
  private readonly reading = headerFor(this.incoming, 0);
  private readonly writing = headerFor(this.outgoing, SNDINFO_MESSAGE_SIZE);

  constructor(private readonly timestamps: ReceiveTimestamps) {
    this.writing.setUint64(Layout.message, SNDINFO_MESSAGE_SIZE);
    this.writing.view.setInt32(Layout.messageLevel, Sctp.PROTOCOL, true);
    this.writing.view.setInt32(Layout.messageType, Sctp.SNDINFO, true);
  }

  bytesRead(length: number): Uint8Array {
    return new Uint8Array(this.incoming.buffer, 0, length);
  }

  writeTcp(fd: number, bytes: Uint8Array): number {
    const piece = bytes.length > MAX_SCTP_MESSAGE ? bytes.subarray(0, MAX_SCTP_MESSAGE) : bytes;
    this.outgoing.bytes.set(piece);
    return libc.sendto(fd, this.outgoing.address, piece.length, Linux.MSG_NOSIGNAL, 0, 0);
  }

  read(fd: number): number {
    const { view, address } = this.reading;
    view.setUint32(MsgHdr.controlLength, Layout.size - Layout.message, true);
    const length = libc.recvmsg(fd, address, 0);
    if (length <= 0) return length;
    const controlLength = view.getUint32(MsgHdr.controlLength, true);
    this.timestamps.read(view, Layout.message, controlLength, (this.readAt = clock()));
    const info = findControl(view, Layout.message, controlLength, Sctp.PROTOCOL, Sctp.RCVINFO);
    this.stream = info < 0 ? 0 : view.getUint16(info, true);
    this.ppid = info < 0 ? 0 : view.getUint32(info + RECEIVED_PPID);
    this.isNotification = (view.getInt32(MsgHdr.flags, true) & Sctp.MSG_NOTIFICATION) !== 0;
    this.isEnd = (view.getInt32(MsgHdr.flags, true) & Linux.MSG_EOR) !== 0;
    return length;
  }

  /** Only the PPID is in network order, because the kernel does not convert it. */
  writeSctp(fd: number, bytes: Uint8Array, stream: number, ppid: number): number {
    const { view, address } = this.writing;
    this.outgoing.bytes.set(bytes);
    view.setUint32(Layout.vectorLength, bytes.length, true);
    view.setUint16(Layout.stream, stream, true);
    view.setUint32(Layout.sentPpid, ppid);
    return libc.sendmsg(fd, address, Linux.MSG_NOSIGNAL);
  }
}

class LinuxConnection implements Connection, PolledSocket {
  listener = NO_LISTENER;
  streams = 1;
  private awaitsRoom = false;
  /** An error that a write returned, kept for the event loop because the kernel reports it only once. */
  private failure: string | undefined = undefined;

  constructor(
    private readonly connector: LinuxConnector,
    readonly fd: number,
    private readonly isSctp: boolean,
    readonly local: Address,
    readonly peer: Address,
    private state: 'connecting' | 'open' | 'closed',
  ) {
    if (state === 'open' && isSctp) this.streams = outboundStreams(fd);
    askForTimestamps(fd);
    connector.watch(this, state === 'open' ? Linux.POLLIN : Linux.POLLOUT);
  }

  write(bytes: Uint8Array, stream: number, ppid: number): number {
    if (this.state !== 'open' || this.failure !== undefined) return bytes.length;
    const { streams } = this.connector;
    const taken = this.isSctp ? streams.writeSctp(this.fd, bytes, stream, ppid) : streams.writeTcp(this.fd, bytes);
    if (taken === bytes.length) return taken;
    const code = taken < 0 ? lastErrorCode() : 'EAGAIN';
    if (code !== 'EAGAIN') this.failure = code;
    this.awaitRoom(true);
    return code === 'EAGAIN' ? Math.max(taken, 0) : bytes.length;
  }

  close(how: Closing = 'orderly'): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    // A linger time of zero aborts: RST on TCP, and ABORT on SCTP.
    if (how === 'abort') setOption(this.fd, Linux.SOL_SOCKET, Linux.SO_LINGER, 8, (view) => view.setInt32(0, 1, true));
    this.connector.forget(this);
    libc.close(this.fd);
  }

  ready(events: number): void {
    if (this.state === 'connecting') return this.finishConnecting();
    if ((events & ~Linux.POLLOUT) !== 0) this.read();
    else if (this.failure !== undefined) this.lose(this.failure);
    if (this.state !== 'open' || this.failure !== undefined || (events & Linux.POLLOUT) === 0) return;
    this.awaitRoom(false);
    this.listener.writable();
  }

  private finishConnecting(): void {
    const error = getOption(this.fd, Linux.SOL_SOCKET, Linux.SO_ERROR, 4)?.getInt32(0, true);
    if (error) return this.lose(errorCode(error));
    this.state = 'open';
    if (this.isSctp) this.streams = outboundStreams(this.fd);
    this.connector.poller.change(this.fd, Linux.POLLIN);
    this.listener.connected(clock());
  }

  /** Reads only once each turn, so that one peer cannot starve the others. */
  private read(): void {
    const { streams } = this.connector;
    const length = streams.read(this.fd);
    if (length > 0) {
      const bytes = streams.bytesRead(length);
      if (this.isSctp && streams.isNotification)
        return isRestart(bytes) ? this.listener.restarted?.(streams.readAt) : undefined;
      return this.listener.received(bytes, streams.readAt, streams.stream, streams.ppid, streams.isEnd);
    }
    const code = length === 0 ? 'EOF' : lastErrorCode();
    if (code !== 'EAGAIN' || this.failure !== undefined) this.lose(this.failure ?? code);
  }

  private awaitRoom(awaitsRoom: boolean): void {
    if (awaitsRoom === this.awaitsRoom) return;
    this.awaitsRoom = awaitsRoom;
    this.connector.poller.change(this.fd, awaitsRoom ? Linux.POLLIN | Linux.POLLOUT : Linux.POLLIN);
  }

  private lose(code: string): void {
    this.close(code === 'EOF' ? 'orderly' : 'abort');
    this.listener.closed(code, clock());
  }
}

interface PolledSocket {
  readonly fd: number;
  /** `events` is an epoll mask. */
  ready(events: number): void;
  close(): void;
}

const ACCEPTS_PER_TURN = 64;
/** Accepting pauses after an error such as EMFILE, because the listener stays ready and the loop would spin. */
const ACCEPT_PAUSE_MS = 100;

/** With port 0, SO_REUSEADDR is set after binding, so that the kernel never gives two of our sockets one port. */
function openBound({ protocol, local, otherIps, sctp }: SocketSpec): { fd: number; local: Address } {
  const fd = protocol === 'sctp' ? openSctpSocket(local.ip) : openSocket(local.ip, Linux.SOCK_STREAM, 0);
  return closingOnError(fd, () => {
    if (protocol === 'sctp') configureSctp(fd, sctp);
    else setIntOption(fd, Linux.IPPROTO_TCP, Linux.TCP_NODELAY, 1);
    if (local.port !== 0) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEADDR, 1);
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
  readonly streams: Streams;
  private readonly watched = new Map<number, PolledSocket>();
  private readonly reserved = new Set<Bound>();
  /** Descriptors closed since the last poll. Their events are stale, because the number may have been reused. */
  private readonly closed = new Set<number>();

  constructor(
    readonly poller: Poller,
    private readonly timers: TimerQueue,
    timestamps: ReceiveTimestamps,
  ) {
    this.streams = new Streams(timestamps);
  }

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

  dispatch(fd: number, events: number): void {
    if (!this.closed.has(fd)) this.watched.get(fd)?.ready(events);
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
