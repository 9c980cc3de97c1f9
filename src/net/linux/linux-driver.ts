import type { Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { TimerQueue } from '../../transaction/timers.js';
import { BUSY_RECEIVE_BUFFER, MAX_SLEEP_MS } from '../driver.js';
import type { Driver, Receiver, SendFailures, Turn, UdpSocket } from '../driver.js';
import { Arrivals, askForTimestamps } from './arrivals.js';
import { Datagrams, MAX_BATCH } from './datagrams.js';
import { lastErrorCode, libc, Linux } from './libc.js';
import { LinuxConnector } from './linux-connector.js';
import { Poller } from './poller.js';
import { Sleeper } from './sleeper.js';
import { bind, closingOnError, getOption, openSocket, setIntOption } from './sockets.js';

class LinuxUdpSocket implements UdpSocket {
  receiver: Receiver = ignore;

  constructor(
    private readonly driver: LinuxDriver,
    readonly fd: number,
    readonly local: Address,
    readonly batch: number,
  ) {}

  send(bytes: Uint8Array, to: Address): void {
    const { datagrams, sendFailures } = this.driver;
    if (datagrams.send(this.fd, bytes, to)) return;
    sendFailures.code = lastErrorCode();
    sendFailures.count++;
  }

  drops(): number {
    const memory = getOption(this.fd, Linux.SOL_SOCKET, Linux.SO_MEMINFO, 4 * (Linux.SK_MEMINFO_DROPS + 1));
    return memory?.getUint32(4 * Linux.SK_MEMINFO_DROPS, true) ?? NaN;
  }

  close(): void {
    const { sockets } = this.driver;
    if (sockets[this.fd] !== this) return;
    sockets[this.fd] = undefined;
    libc.close(this.fd);
  }
}

/** Calls the kernel directly, in a loop of its own that gives way to Node's every MAX_SLEEP_MS. */
export class LinuxDriver implements Driver {
  readonly name = 'linux';
  readonly sendFailures: SendFailures = { count: 0, code: '' };
  private readonly arrivals = new Arrivals();
  readonly datagrams = new Datagrams(this.arrivals);
  /** By descriptor. */
  readonly sockets: (LinuxUdpSocket | undefined)[] = [];
  private readonly poller = new Poller();
  readonly kept = { queuedBytes: 0, destinations: 0 };
  readonly timers = new TimerQueue();
  readonly connector = new LinuxConnector(this.poller, this.timers, this.arrivals);
  private readonly sleeper = new Sleeper(this.poller);

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, as it does in the other driver
  async openUdp(local: Address, load: 'quiet' | 'busy'): Promise<UdpSocket> {
    const fd = openSocket(local.ip, Linux.SOCK_DGRAM, 0);
    return closingOnError(fd, () => {
      const socket = new LinuxUdpSocket(this, fd, bind(fd, local), load === 'busy' ? MAX_BATCH : 1);
      if (load === 'busy') setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_RCVBUF, BUSY_RECEIVE_BUFFER);
      askForTimestamps(fd);
      this.poller.add(fd);
      // V8 keeps an array with long holes as a dictionary.
      while (this.sockets.length < fd) this.sockets.push(undefined);
      return (this.sockets[fd] = socket);
    });
  }

  async run(turn: Turn): Promise<void> {
    while (this.runUntil(clock() + MAX_SLEEP_MS, turn)) await new Promise(setImmediate);
  }

  waited(): number {
    return this.arrivals.waited;
  }

  idleTime(): number {
    return this.sleeper.idle;
  }

  receiveDrops(): number | undefined {
    let drops = 0;
    for (const socket of this.sockets) drops += socket?.drops() ?? 0;
    return Number.isNaN(drops) ? undefined : drops;
  }

  close(): void {
    for (const socket of this.sockets) socket?.close();
    this.connector.close();
    this.poller.close();
  }

  /** False once `turn` has finished. */
  private runUntil(end: number, turn: Turn): boolean {
    const { poller, datagrams, sockets, connector, timers, arrivals } = this;
    arrivals.calibrate();
    for (;;) {
      connector.beforePoll();
      const count = poller.poll();
      for (let index = 0; index < count; index++) {
        const socket = sockets[poller.ready(index)];
        if (socket) datagrams.receive(socket.fd, socket.batch, socket.receiver);
        else connector.dispatch(poller.ready(index), poller.eventsOf(index));
      }
      arrivals.waited = 0;
      const now = clock();
      timers.expireUntil(now);
      const deadline = turn(now);
      if (deadline === undefined || now >= end) return deadline !== undefined;
      if (count <= 0 && deadline > now) this.sleeper.until(Math.min(deadline, end, timers.nextDeadline()));
    }
  }
}
