import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import type { Closing } from '../../links/link-end.js';
import { DEAF, type Connection } from '../connection.js';
import { askForTimestamps } from './arrivals.js';
import { errorCode, lastErrorCode, libc, Linux } from './libc.js';
import type { LinuxConnector, Watched } from './linux-connector.js';
import { outboundStreams } from './sctp.js';
import { getOption, setOption } from './sockets.js';

export class LinuxConnection implements Connection, Watched {
  listener = DEAF;
  streams = 1;
  private awaitsRoom = false;
  /** The kernel tells an error once. If it told a write, this keeps it until the loop comes by. */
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
    // To linger for no time is to abort: RST on TCP, and ABORT on SCTP.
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

  /** One read a turn, so that no peer can keep the others waiting. */
  private read(): void {
    const { streams } = this.connector;
    const length = streams.read(this.fd);
    if (length > 0) {
      const bytes = streams.bytesRead(length);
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
