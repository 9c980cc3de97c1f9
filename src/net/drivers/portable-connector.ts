// TCP through node:net.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { codeOf, UsageError } from '../../support/usage-error.js';
import type { Closing } from '../links/link-end.js';
import { BACKLOG, DEAF, type Bound, type Connection, type Connector, type SocketSpec } from './connection.js';
import { NO_PORTABLE_SCTP } from './sctp-support.js';

class PortableConnection implements Connection {
  listener = DEAF;
  readonly streams = 1;
  private isFull = false;

  constructor(
    private readonly socket: Socket,
    readonly local: Address,
    readonly peer: Address,
    private readonly wake: () => void,
  ) {
    const tell = (call: (now: number) => void): void => {
      call(clock());
      wake();
    };
    socket.setNoDelay(true);
    socket.on('connect', () => tell((now) => this.listener.connected(now)));
    socket.on('data', (bytes) => tell((now) => this.listener.received(bytes, now, 0, 0, false)));
    socket.on('end', () => tell((now) => this.lose('EOF', now)));
    socket.on('error', (error) => tell((now) => this.lose(codeOf(error) ?? 'unknown', now)));
  }

  /** Node would keep any amount, so it gets nothing while it still has some. */
  write(bytes: Uint8Array): number {
    this.isFull = this.socket.writableLength > 0;
    if (this.isFull) return 0;
    this.socket.write(Buffer.from(bytes), this.written);
    return bytes.length;
  }

  close(how: Closing): void {
    const { socket } = this;
    this.listener = DEAF;
    if (how === 'abort' && !socket.connecting && !socket.destroyed) socket.resetAndDestroy();
    else socket.destroy();
  }

  private readonly written = (error?: Error | null): void => {
    if (error || !this.isFull || this.socket.writableLength > 0) return;
    this.isFull = false;
    this.listener.writable();
    this.wake();
  };

  private lose(code: string, now: number): void {
    const { listener } = this;
    this.close('orderly');
    listener.closed(code, now);
  }
}

export class PortableConnector implements Connector {
  private readonly open = new Set<Socket | Server>();

  constructor(private readonly wake: () => void) {}

  /** Node cannot bind a TCP socket without listening or connecting. */
  reserve(spec: SocketSpec): Promise<Bound> {
    return this.serve(spec, (socket) => socket.destroy(), ignore);
  }

  dial({ local }: SocketSpec, [peer]: readonly Address[]): Connection {
    const socket = connect({
      host: peer!.ip,
      port: peer!.port,
      localAddress: local.ip,
      localPort: local.port,
      allowHalfOpen: true,
    });
    return this.connectionOn(socket, local, peer!);
  }

  listen(
    spec: SocketSpec,
    accept: (connection: Connection, now: number) => void,
    trouble: (code: string) => void,
  ): Promise<Bound> {
    const onSocket = (socket: Socket): void => {
      const { localAddress, localPort = 0, remoteAddress, remotePort = 0 } = socket;
      if (localAddress === undefined || remoteAddress === undefined) return void socket.destroy();
      const [local, peer] = [
        { ip: localAddress, port: localPort },
        { ip: remoteAddress, port: remotePort },
      ];
      accept(this.connectionOn(socket, local, peer), clock());
      this.wake();
    };
    return this.serve(spec, onSocket, trouble);
  }

  close(): void {
    for (const each of this.open) {
      if ('destroy' in each) each.removeAllListeners('data').destroy();
      else each.close();
    }
    this.open.clear();
  }

  private connectionOn(socket: Socket, local: Address, peer: Address): Connection {
    this.open.add(socket.once('close', () => this.open.delete(socket)));
    return new PortableConnection(socket, local, peer, this.wake);
  }

  private async serve(
    { protocol, local }: SocketSpec,
    onSocket: (socket: Socket) => void,
    trouble: (code: string) => void,
  ): Promise<Bound> {
    if (protocol === 'sctp') throw new UsageError(NO_PORTABLE_SCTP);
    // Half open, because Node would otherwise begin a shutdown of its own, which cannot be turned into an abort.
    const server = createServer({ allowHalfOpen: true }, onSocket);
    await once(server.listen({ host: local.ip, port: local.port, backlog: BACKLOG, exclusive: true }), 'listening');
    this.open.add(server.on('error', (error) => trouble(codeOf(error) ?? 'unknown')));
    const { port } = server.address() as AddressInfo;
    return { local: { ip: local.ip, port }, close: () => this.open.delete(server) && server.close() };
  }
}
