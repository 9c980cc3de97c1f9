import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import { ignore } from '../../../support/ignore.js';
import type { SendListener } from '../../../transaction/route.js';
import { TimerQueue } from '../../../transaction/timers.js';
import { BUSY_RECEIVE_BUFFER, MAX_SLEEP_MS, type Driver, type Receiver, type Turn, type UdpSocket } from '../driver.js';
import { Incoming, type ReadableSocket } from './incoming.js';
import { libc, Linux } from './libc.js';
import { LinuxConnector } from './linux-connector.js';
import { Outgoing } from './outgoing.js';
import { MAX_EVENTS, Poller, Sleeper } from './poller.js';
import { ReadingPace } from './reading-pace.js';
import { Ring } from './ring.js';
import { SharedSocket } from './shared-socket.js';
import { bind, closingOnError, getOption, localAddressOf, openSocket, setIntOption } from './sockets.js';
import { askForTimestamps, ReceiveTimestamps } from './timestamps.js';

/** Indexed by descriptor. */
type Sockets = (LinuxUdpSocket | SharedSocket | undefined)[];

function dropsAt(fd: number): number {
  const memory = getOption(fd, Linux.SOL_SOCKET, Linux.SO_MEMINFO, 4 * (Linux.SK_MEMINFO_DROPS + 1));
  return memory?.getUint32(4 * Linux.SK_MEMINFO_DROPS, true) ?? NaN;
}

class LinuxUdpSocket implements UdpSocket, ReadableSocket {
  receiver: Receiver = ignore;

  constructor(
    private readonly sockets: Sockets,
    private readonly incoming: Incoming,
    private readonly outgoing: Outgoing,
    private readonly pace: ReadingPace,
    readonly fd: number,
    readonly local: Address,
    readonly isBusy: boolean,
  ) {}

  get isOpen(): boolean {
    return this.sockets[this.fd] === this;
  }

  send(bytes: Uint8Array, to: Address): void {
    this.outgoing.send(this.fd, bytes, to);
  }

  take(read: Incoming, result: number, now: number): void {
    if (result >= 0) this.receiver(read.bytes(result), read.source(), now);
  }

  close(): void {
    if (!this.isOpen) return;
    this.sockets[this.fd] = undefined;
    this.pace.sockets--;
    // The current batch may still hold datagrams to and from this socket.
    this.receiver = ignore;
    this.incoming.fetch();
    this.outgoing.flush();
    libc.close(this.fd);
  }
}

/** Makes system calls directly, in its own event loop, which yields to Node's every MAX_SLEEP_MS. */
export class LinuxDriver implements Driver {
  readonly name = 'linux';
  private readonly ring = Ring.open();
  private readonly outgoing = new Outgoing(this.ring);
  readonly sendFailures = this.outgoing.failures;
  private readonly timestamps = new ReceiveTimestamps();
  private readonly incoming = new Incoming(this.timestamps, this.outgoing, this.ring);
  private readonly sockets: Sockets = [];
  private readonly poller = new Poller();
  readonly usage = { queuedBytes: 0, destinations: 0 };
  readonly timers = new TimerQueue();
  readonly connector = new LinuxConnector(this.poller, this.timers, this.incoming, this.outgoing);
  private readonly sleeper = new Sleeper(this.poller);
  private readonly pace = new ReadingPace();

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, as it does in the other driver
  async openUdp(local: Address, load: 'quiet' | 'busy' | 'pooled'): Promise<UdpSocket> {
    const { sockets, incoming, outgoing, pace } = this;
    const fd = openSocket(local.ip, Linux.SOCK_DGRAM, 0);
    return closingOnError(fd, () => {
      if (load === 'pooled') setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEPORT, 1);
      const socket = new LinuxUdpSocket(sockets, incoming, outgoing, pace, fd, bind(fd, local), load !== 'quiet');
      if (socket.isBusy) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_RCVBUF, BUSY_RECEIVE_BUFFER);
      askForTimestamps(fd);
      return this.watch(socket, local.ip);
    });
  }

  joinUdp(fd: number, ip: string): UdpSocket {
    const known = this.sockets[fd];
    const socket = known instanceof SharedSocket ? known : new SharedSocket(this.outgoing, fd, localAddressOf(fd));
    if (socket !== known) this.watch(socket, ip);
    return socket.join(ip);
  }

  async run(turn: Turn): Promise<void> {
    while (this.runUntil(clock() + MAX_SLEEP_MS, turn)) await new Promise(setImmediate);
  }

  batching(turn: Turn): Turn {
    const { outgoing } = this;
    return (now) => {
      outgoing.hold();
      const deadline = turn(now);
      outgoing.release();
      return deadline;
    };
  }

  waited(): number {
    return this.timestamps.waited;
  }

  whenSent(listener: SendListener): void {
    this.outgoing.whenSent(listener);
  }

  idleTime(): number {
    return this.sleeper.idle;
  }

  receiveDrops(): number | undefined {
    let drops = 0;
    for (const socket of this.sockets) drops += socket ? dropsAt(socket.fd) : 0;
    return Number.isNaN(drops) ? undefined : drops;
  }

  close(): void {
    for (const socket of this.sockets) socket?.close();
    this.connector.close();
    this.poller.close();
    this.ring?.close();
  }

  private watch<Socket extends LinuxUdpSocket | SharedSocket>(socket: Socket, ip: string): Socket {
    const { sockets } = this;
    this.poller.add(socket.fd);
    this.sendFailures.socketOpened(ip);
    this.pace.sockets++;
    // V8 keeps an array with long holes as a dictionary.
    while (sockets.length < socket.fd) sockets.push(undefined);
    sockets[socket.fd] = socket;
    return socket;
  }

  /** Returns false once `turn` has finished. */
  private runUntil(end: number, turn: Turn): boolean {
    const { timers, sleeper, pace } = this;
    this.timestamps.calibrate();
    for (;;) {
      let now = clock();
      let arrived = 0;
      if (pace.isDue(now)) {
        arrived = this.receive(pace.sources(now));
        pace.read(arrived, (now = clock()));
      }
      timers.expireUntil(now);
      const deadline = turn(now);
      if (deadline === undefined || now >= end) return deadline !== undefined;
      pace.turned(now, deadline);
      if (pace.isAhead) sleeper.spinUntil(deadline);
      // The loop does not sleep after several arrivals, because more are probably waiting.
      else if (arrived <= 1 && deadline > now) sleeper.until(Math.min(deadline, end, timers.nextDeadline(end)));
    }
  }

  /** Delivers waiting input, and returns the number of datagrams and ready connections. */
  private receive(limit = MAX_EVENTS): number {
    const { poller, incoming, sockets, connector } = this;
    connector.beforePoll();
    const count = poller.poll(limit);
    let arrived = count;
    for (let index = 0; index < count; index++) {
      const fd = poller.ready(index);
      const socket = fd < sockets.length ? sockets[fd] : undefined;
      if (!socket) connector.dispatch(fd, poller.eventsOf(index), count);
      else if (socket.isBusy) arrived += incoming.readMany(socket, Math.ceil(limit / count)) - 1;
      else incoming.readOne(socket, count === 1);
    }
    incoming.deliver();
    this.timestamps.waited = 0;
    return arrived;
  }
}
