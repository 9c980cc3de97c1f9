import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import { ignore } from '../../../support/ignore.js';
import type { SendListener } from '../../../transaction/route.js';
import { TimerQueue } from '../../../transaction/timers.js';
import { BUSY_RECEIVE_BUFFER, MAX_SLEEP_MS, type Driver, type Receiver, type Turn, type UdpSocket } from '../driver.js';
import { Incoming, MAX_BATCH } from './incoming.js';
import { libc, Linux } from './libc.js';
import { LinuxConnector } from './linux-connector.js';
import { Outgoing } from './outgoing.js';
import { Poller, Sleeper } from './poller.js';
import { ReadingPace } from './reading-pace.js';
import { Ring } from './ring.js';
import { bind, closingOnError, getOption, openSocket, setIntOption } from './sockets.js';
import { askForTimestamps, ReceiveTimestamps } from './timestamps.js';

/** Indexed by descriptor. */
type Sockets = (LinuxUdpSocket | undefined)[];

class LinuxUdpSocket implements UdpSocket {
  receiver: Receiver = ignore;

  constructor(
    private readonly sockets: Sockets,
    private readonly incoming: Incoming,
    private readonly outgoing: Outgoing,
    private readonly pace: ReadingPace,
    readonly fd: number,
    readonly local: Address,
    readonly batch: number,
  ) {}

  send(bytes: Uint8Array, to: Address): void {
    this.outgoing.send(this.fd, bytes, to);
  }

  drops(): number {
    const memory = getOption(this.fd, Linux.SOL_SOCKET, Linux.SO_MEMINFO, 4 * (Linux.SK_MEMINFO_DROPS + 1));
    return memory?.getUint32(4 * Linux.SK_MEMINFO_DROPS, true) ?? NaN;
  }

  close(): void {
    if (this.sockets[this.fd] !== this) return;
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
  readonly connector = new LinuxConnector(this.poller, this.timers, this.timestamps);
  private readonly sleeper = new Sleeper(this.poller);
  private readonly pace = new ReadingPace();

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, as it does in the other driver
  async openUdp(local: Address, load: 'quiet' | 'busy'): Promise<UdpSocket> {
    const { sockets, incoming, outgoing, pace } = this;
    const fd = openSocket(local.ip, Linux.SOCK_DGRAM, 0);
    return closingOnError(fd, () => {
      const batch = load === 'busy' ? MAX_BATCH : 1;
      const socket = new LinuxUdpSocket(sockets, incoming, outgoing, pace, fd, bind(fd, local), batch);
      if (load === 'busy') setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_RCVBUF, BUSY_RECEIVE_BUFFER);
      askForTimestamps(fd);
      this.poller.add(fd);
      this.sendFailures.socketOpened(local.ip);
      pace.sockets++;
      // V8 keeps an array with long holes as a dictionary.
      while (sockets.length < fd) sockets.push(undefined);
      return (sockets[fd] = socket);
    });
  }

  async run(turn: Turn): Promise<void> {
    while (this.runUntil(clock() + MAX_SLEEP_MS, turn)) await new Promise(setImmediate);
  }

  batching(turn: Turn): Turn {
    const { outgoing } = this;
    // Connections write at once, so batching would only make their recorded send times late.
    if (!this.ring || this.sockets.length === 0) return turn;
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
    for (const socket of this.sockets) drops += socket?.drops() ?? 0;
    return Number.isNaN(drops) ? undefined : drops;
  }

  close(): void {
    for (const socket of this.sockets) socket?.close();
    this.connector.close();
    this.poller.close();
    this.ring?.close();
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
  private receive(sources: number | undefined): number {
    const { poller, incoming, sockets, connector } = this;
    connector.beforePoll();
    const count = poller.poll(sources);
    let arrived = 0;
    for (let index = 0; index < count; index++) {
      const socket = sockets[poller.ready(index)];
      if (!socket) connector.dispatch(poller.ready(index), poller.eventsOf(index));
      arrived += socket ? incoming.read(socket, count === 1) : 1;
    }
    incoming.deliver();
    this.timestamps.waited = 0;
    return arrived;
  }
}
