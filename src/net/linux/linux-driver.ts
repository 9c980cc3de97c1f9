import { isIp6, type Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { BUSY_RECEIVE_BUFFER, ignore, MAX_SLEEP_MS } from '../driver.js';
import type { Driver, Receiver, SendFailures, Turn, UdpSocket } from '../driver.js';
import { Datagrams, MAX_BATCH } from './datagrams.js';
import { checked, lastErrorCode, libc, Linux, NativeMemory } from './libc.js';
import { Poller } from './poller.js';
import { readSocketAddress, SOCKADDR_SIZE, SocketAddress } from './socket-address.js';

/** For the values of socket calls: a length, then the value. */
const scratch = new NativeMemory(64);
const VALUE = 8;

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
    scratch.view.setUint32(0, 4 * (Linux.SK_MEMINFO_DROPS + 1), true);
    const result = libc.getsockopt(
      this.fd,
      Linux.SOL_SOCKET,
      Linux.SO_MEMINFO,
      scratch.address + VALUE,
      scratch.address,
    );
    return result < 0 ? NaN : scratch.view.getUint32(VALUE + 4 * Linux.SK_MEMINFO_DROPS, true);
  }

  close(): void {
    if (this.driver.sockets.delete(this.fd)) libc.close(this.fd);
  }
}

/** Calls the kernel directly, in a loop of its own that gives way to Node's every MAX_SLEEP_MS. */
export class LinuxDriver implements Driver {
  readonly name = 'linux';
  readonly sendFailures: SendFailures = { count: 0, code: '' };
  readonly datagrams = new Datagrams();
  readonly sockets = new Map<number, LinuxUdpSocket>();
  private readonly poller = new Poller();
  private readonly binding = new SocketAddress();
  private idle = 0;

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, as it does in the other driver
  async openUdp(local: Address, load: 'quiet' | 'busy'): Promise<UdpSocket> {
    const family = isIp6(local.ip) ? Linux.AF_INET6 : Linux.AF_INET;
    const fd = checked(libc.socket(family, Linux.SOCK_DGRAM | Linux.NONBLOCK | Linux.CLOEXEC, 0), 'socket');
    try {
      const socket = new LinuxUdpSocket(this, fd, this.bind(fd, local), load === 'busy' ? MAX_BATCH : 1);
      if (load === 'busy') {
        scratch.view.setInt32(VALUE, BUSY_RECEIVE_BUFFER, true);
        checked(libc.setsockopt(fd, Linux.SOL_SOCKET, Linux.SO_RCVBUF, scratch.address + VALUE, 4), 'setsockopt');
      }
      this.poller.add(fd);
      this.sockets.set(fd, socket);
      return socket;
    } catch (error) {
      libc.close(fd);
      throw error;
    }
  }

  async run(turn: Turn): Promise<void> {
    while (this.runUntil(clock() + MAX_SLEEP_MS, turn)) await new Promise(setImmediate);
  }

  idleTime(): number {
    return this.idle;
  }

  receiveDrops(): number | undefined {
    let drops = 0;
    for (const socket of this.sockets.values()) drops += socket.drops();
    return Number.isNaN(drops) ? undefined : drops;
  }

  close(): void {
    for (const socket of this.sockets.values()) socket.close();
    this.poller.close();
  }

  private bind(fd: number, local: Address): Address {
    this.binding.set(local);
    checked(libc.bind(fd, this.binding.address, this.binding.size), 'bind');
    scratch.view.setUint32(0, SOCKADDR_SIZE, true);
    checked(libc.getsockname(fd, scratch.address + VALUE, scratch.address), 'getsockname');
    return readSocketAddress(scratch, VALUE);
  }

  /** False once `turn` has finished. */
  private runUntil(end: number, turn: Turn): boolean {
    const { poller, datagrams, sockets } = this;
    for (;;) {
      const count = poller.poll();
      for (let index = 0; index < count; index++) {
        const socket = sockets.get(poller.ready(index));
        if (socket) datagrams.receive(socket.fd, socket.batch, socket.receiver);
      }
      const now = clock();
      const deadline = turn(now);
      if (deadline === undefined || now >= end) return deadline !== undefined;
      if (count <= 0 && deadline > now) this.sleepUntil(Math.min(deadline, end));
    }
  }

  private sleepUntil(deadline: number): void {
    const start = clock();
    if (deadline <= start) return;
    this.poller.sleep(deadline - start);
    this.idle += clock() - start;
  }
}
