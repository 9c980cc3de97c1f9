import { createSocket, type Socket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import { isIp6, type Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { codeOf } from '../../support/usage-error.js';
import type { SendListener } from '../../transaction/socket-times.js';
import { TimerQueue } from '../../transaction/timers.js';
import { BUSY_RECEIVE_BUFFER, MAX_SLEEP_MS, type Driver, type Turn, type UdpSocket } from './driver.js';
import { PortableConnector } from './portable-connector.js';
import { SendFailures } from './send-failures.js';

/** Addresses are never names here, and Node's own look-up would put off every send to the next tick. */
const noLookup: SocketOptions['lookup'] = (ip, _options, found) => found(null, ip, isIp6(ip) ? 6 : 4);

/** Some systems refuse a size above their limit, where Linux grants the limit. */
function enlargeReceiveBuffer(socket: Socket): void {
  for (let size = BUSY_RECEIVE_BUFFER; size > socket.getRecvBufferSize(); size /= 2) {
    try {
      return socket.setRecvBufferSize(size);
    } catch {
      continue;
    }
  }
}

/** Runs wherever Node does. Its timers are those of Node's event loop, which are good to about a millisecond. */
export class PortableDriver implements Driver {
  readonly name = 'portable';
  readonly sendFailures = new SendFailures();
  readonly kept = { queuedBytes: 0, destinations: 0 };
  readonly timers = new TimerQueue();
  readonly connector = new PortableConnector(() => this.wake());
  private readonly sockets = new Set<Socket>();
  private wake: () => void = ignore;

  async openUdp({ ip, port }: Address, load: 'quiet' | 'busy'): Promise<UdpSocket> {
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
