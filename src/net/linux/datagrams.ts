import { Views } from '../../h248/buffers.js';
import type { Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import type { Receiver } from '../driver.js';
import { TIMESTAMP_SPACE, type Arrivals } from './arrivals.js';
import { libc, NativeMemory } from './libc.js';
import { readSocketAddress, SOCKADDR_SIZE, SocketAddress } from './socket-address.js';

export const MAX_BATCH = 32;
/** One cache line more than the largest datagram, so that the starts of the slots do not share cache sets. */
const SLOT_SIZE = 65_536 + 64;

/** struct mmsghdr */
const enum Header {
  name = 0,
  nameLength = 8,
  iov = 16,
  iovLength = 24,
  control = 32,
  controlLength = 40,
  received = 56,
  size = 64,
}

const IOVEC_SIZE = 16;

/** Sends and receives through buffers that are set up once for all the sockets of a thread. */
export class Datagrams {
  private readonly headers = new NativeMemory(MAX_BATCH * Header.size);
  private readonly vectors = new NativeMemory(MAX_BATCH * IOVEC_SIZE);
  private readonly sources = new NativeMemory(MAX_BATCH * SOCKADDR_SIZE);
  private readonly controls = new NativeMemory(MAX_BATCH * TIMESTAMP_SPACE);
  private readonly slots = new NativeMemory(MAX_BATCH * SLOT_SIZE);
  private readonly received: Views[] = [];
  private readonly outgoing = new NativeMemory(SLOT_SIZE);
  private readonly destination = new SocketAddress();

  constructor(private readonly arrivals: Arrivals) {
    for (let slot = 0; slot < MAX_BATCH; slot++) {
      const header = slot * Header.size;
      this.headers.setUint64(header + Header.name, this.sources.address + slot * SOCKADDR_SIZE);
      this.headers.setUint64(header + Header.nameLength, SOCKADDR_SIZE);
      this.headers.setUint64(header + Header.iov, this.vectors.address + slot * IOVEC_SIZE);
      this.headers.setUint64(header + Header.iovLength, 1);
      this.headers.setUint64(header + Header.control, this.controls.address + slot * TIMESTAMP_SPACE);
      this.headers.setUint64(header + Header.controlLength, TIMESTAMP_SPACE);
      this.vectors.setUint64(slot * IOVEC_SIZE, this.slots.address + slot * SLOT_SIZE);
      this.vectors.setUint64(slot * IOVEC_SIZE + 8, SLOT_SIZE);
      this.received.push(new Views(this.slots.buffer, 'from', slot * SLOT_SIZE));
    }
  }

  /** False if the kernel refused it. */
  send(fd: number, bytes: Uint8Array, to: Address): boolean {
    const { outgoing, destination } = this;
    outgoing.bytes.set(bytes);
    destination.set(to);
    return libc.sendto(fd, outgoing.address, bytes.length, 0, destination.address, destination.size) >= 0;
  }

  receive(fd: number, batch: number, receiver: Receiver): void {
    const { headers } = this;
    const count = libc.recvmmsg(fd, headers.address, batch, 0, 0);
    const now = clock();
    for (let slot = 0; slot < count; slot++) {
      const header = slot * Header.size;
      headers.view.setUint32(header + Header.nameLength, SOCKADDR_SIZE, true);
      const controlLength = headers.view.getUint32(header + Header.controlLength, true);
      headers.view.setUint32(header + Header.controlLength, TIMESTAMP_SPACE, true);
      this.arrivals.read(this.controls.view, slot * TIMESTAMP_SPACE, controlLength, now);
      const bytes = this.received[slot]!.of(headers.view.getUint32(header + Header.received, true));
      receiver(bytes, readSocketAddress(this.sources, slot * SOCKADDR_SIZE), now);
    }
  }
}
