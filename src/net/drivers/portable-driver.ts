import { createSocket, type Socket as DgramSocket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { isIp6, type Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { codeOf, UsageError } from '../../support/usage-error.js';
import type { SendListener } from '../../transaction/route.js';
import { TimerQueue } from '../../transaction/timers.js';
import type { Closing } from '../links/link-end.js';
import {
  BACKLOG,
  NO_LISTENER,
  NO_PORTABLE_SCTP,
  type Bound,
  type Connection,
  type Connector,
  type SocketSpec,
} from './connection.js';
import { BUSY_RECEIVE_BUFFER, MAX_SLEEP_MS, type Driver, type Turn, type UdpSocket } from './driver.js';
import { SendFailures } from './send-failures.js';

class PortableConnection implements Connection {
  listener = NO_LISTENER;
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

  /** Writes nothing while Node still has bytes queued, because Node's queue has no limit. */
  write(bytes: Uint8Array): number {
    this.isFull = this.socket.writableLength > 0;
    if (this.isFull) return 0;
    this.socket.write(Buffer.from(bytes), this.written);
    return bytes.length;
  }

  close(how: Closing): void {
    const { socket } = this;
    this.listener = NO_LISTENER;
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

class PortableConnector implements Connector {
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
    onError: (code: string) => void,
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
    return this.serve(spec, onSocket, onError);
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
    onError: (code: string) => void,
  ): Promise<Bound> {
    if (protocol === 'sctp') throw new UsageError(NO_PORTABLE_SCTP);
    // Without allowHalfOpen, Node starts a shutdown by itself, and that cannot be turned into an abort.
    const server = createServer({ allowHalfOpen: true }, onSocket);
    await once(server.listen({ host: local.ip, port: local.port, backlog: BACKLOG, exclusive: true }), 'listening');
    this.open.add(server.on('error', (error) => onError(codeOf(error) ?? 'unknown')));
    const { port } = server.address() as AddressInfo;
    return { local: { ip: local.ip, port }, close: () => this.open.delete(server) && server.close() };
  }
}

/** Skips Node's name look-up, which would put off every send to the next tick. */
const noLookup: SocketOptions['lookup'] = (ip, _options, found) => found(null, ip, isIp6(ip) ? 6 : 4);

/** Halves the size until it is accepted, because some systems refuse a size above their limit. */
function enlargeReceiveBuffer(socket: DgramSocket): void {
  for (let size = BUSY_RECEIVE_BUFFER; size > socket.getRecvBufferSize(); size /= 2) {
    try {
      return socket.setRecvBufferSize(size);
    } catch {
      continue;
    }
  }
}

/** Uses node:dgram and node:net, so it runs wherever Node does. Its timers are good to about a millisecond. */
export class PortableDriver implements Driver {
  readonly name = 'portable';
  readonly sendFailures = new SendFailures();
  readonly usage = { queuedBytes: 0, destinations: 0 };
  readonly timers = new TimerQueue();
  readonly connector = new PortableConnector(() => this.wake());
  private readonly sockets = new Set<DgramSocket>();
  private wake: () => void = ignore;

  async openUdp({ ip, port }: Address, load: 'quiet' | 'busy' | 'pooled'): Promise<UdpSocket> {
    const socket = createSocket({ type: isIp6(ip) ? 'udp6' : 'udp4', lookup: noLookup });
    this.sockets.add(socket);
    const listening = once(socket, 'listening');
    socket.bind({ address: ip, port, exclusive: true });
    await listening;
    this.sendFailures.socketOpened(ip);
    if (load === 'busy') enlargeReceiveBuffer(socket);
    const sent = (error: unknown): void => {
      if (error) this.sendFailures.add(codeOf(error) ?? 'unknown');
    };
    const opened: UdpSocket = {
      local: { ip, port: socket.address().port },
      receiver: ignore,
      // Port 0 can be a peer's source port, and Node throws for it.
      send: (bytes, to) =>
        to.port === 0 ? sent(new RangeError()) : socket.send(Buffer.from(bytes), to.port, to.ip, sent),
      close: () => this.sockets.delete(socket) && socket.close(),
    };
    socket.on('error', sent);
    socket.on('message', (bytes, from) => {
      opened.receiver(bytes, { ip: from.address, port: from.port }, clock());
      this.wake();
    });
    return opened;
  }

  async run(turn: Turn): Promise<void> {
    for (;;) {
      this.timers.expireUntil(clock());
      const deadline = turn(clock());
      if (deadline === undefined) return;
      const delay = Math.min(Math.min(deadline, this.timers.nextDeadline()) - clock(), MAX_SLEEP_MS);
      if (delay > 0) await this.sleep(delay);
      // Lets Node read every socket that is ready before the next turn.
      await new Promise(setImmediate);
    }
  }

  batching(turn: Turn): Turn {
    return turn;
  }

  waited(): number {
    return 0;
  }

  whenSent(listener: SendListener): void {
    listener.sent(clock());
  }

  idleTime(): number {
    return performance.eventLoopUtilization().idle;
  }

  receiveDrops(): undefined {
    return undefined;
  }

  close(): void {
    for (const socket of this.sockets) socket.close();
    this.sockets.clear();
    this.connector.close();
  }

  private async sleep(delay: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.wake = resolve), delay)));
    this.wake = ignore;
    clearTimeout(timer);
  }
}
