import { Views } from '../../../h248/buffers.js';
import { clock } from '../../../support/clock.js';
import type { Receiver } from '../driver.js';
import { libc, MsgHdr, NativeMemory } from './libc.js';
import type { Outgoing } from './outgoing.js';
import type { Ring } from './ring.js';
import { readSocketAddress, SOCKADDR_SIZE } from './sockets.js';
import { TIMESTAMP_SPACE, type ReceiveTimestamps } from './timestamps.js';

/** A larger batch is no faster, and delays the reply to its first datagram. */
export const MAX_BATCH = 16;
/** A slot is one cache line longer than the largest datagram, so that slots do not share cache sets. */
const SLOT_SIZE = 65_536 + 64;

/** struct mmsghdr, which starts with a MsgHdr. */
const enum Header {
  received = 56,
  size = 64,
}

const IOVEC_SIZE = 16;

export interface ReadableSocket {
  readonly fd: number;
  /** The most datagrams to read at once. */
  readonly batch: number;
  readonly receiver: Receiver;
}

/** Reads datagrams in batches, through buffers that are set up once for all the sockets of a thread. */
export class Incoming {
  private readonly headers = new NativeMemory(MAX_BATCH * Header.size);
  private readonly vectors = new NativeMemory(MAX_BATCH * IOVEC_SIZE);
  private readonly sources = new NativeMemory(MAX_BATCH * SOCKADDR_SIZE);
  private readonly controls = new NativeMemory(MAX_BATCH * TIMESTAMP_SPACE);
  private readonly slots = new NativeMemory(MAX_BATCH * SLOT_SIZE);
  private readonly received: Views[] = [];
  /** The socket of each slot, or undefined if its read found nothing. */
  private readonly sockets: (ReadableSocket | undefined)[] = [];
  private filled = 0;
  /** The slots that the ring has yet to read into. */
  private readonly promised = new Uint8Array(MAX_BATCH);
  private promises = 0;

  constructor(
    private readonly timestamps: ReceiveTimestamps,
    private readonly outgoing: Outgoing,
    private readonly ring: Ring | undefined,
  ) {
    for (let slot = 0; slot < MAX_BATCH; slot++) {
      const header = slot * Header.size;
      this.headers.setUint64(header + MsgHdr.name, this.sources.address + slot * SOCKADDR_SIZE);
      this.headers.setUint64(header + MsgHdr.nameLength, SOCKADDR_SIZE);
      this.headers.setUint64(header + MsgHdr.iov, this.vectors.address + slot * IOVEC_SIZE);
      this.headers.setUint64(header + MsgHdr.iovLength, 1);
      this.headers.setUint64(header + MsgHdr.control, this.controls.address + slot * TIMESTAMP_SPACE);
      this.headers.setUint64(header + MsgHdr.controlLength, TIMESTAMP_SPACE);
      this.vectors.setUint64(slot * IOVEC_SIZE, this.slots.address + slot * SLOT_SIZE);
      this.vectors.setUint64(slot * IOVEC_SIZE + 8, SLOT_SIZE);
      this.received.push(new Views(this.slots.buffer, 'from', slot * SLOT_SIZE));
    }
  }

  /** Reads the socket's datagrams and returns their number. `deliver` passes them on, as does filling all slots. */
  read(socket: ReadableSocket, isAlone: boolean): number {
    const { filled, ring } = this;
    let count = 1;
    if (ring && socket.batch === 1 && !isAlone) this.promised[this.promises++] = filled;
    else count = libc.recvmmsg(socket.fd, this.headerOf(filled), Math.min(socket.batch, MAX_BATCH - filled), 0, 0);
    while (this.filled < filled + count) this.sockets[this.filled++] = socket;
    if (this.filled === MAX_BATCH) this.deliver();
    return Math.max(count, 0);
  }

  /** Performs the reads that `read` left to io_uring, in one system call. */
  fetch(): void {
    const { ring, promised, promises, sockets } = this;
    if (!ring || promises === 0) return;
    this.promises = 0;
    for (let index = 0; index < promises; index++)
      ring.receive(sockets[promised[index]!]!.fd, this.headerOf(promised[index]!));
    ring.run();
    for (let index = 0; index < promises; index++) {
      const length = ring.results[index]!;
      if (length < 0) sockets[promised[index]!] = undefined;
      else this.headers.view.setUint32(promised[index]! * Header.size + Header.received, length, true);
    }
  }

  deliver(): void {
    const { headers, filled, outgoing } = this;
    if (filled === 0) return;
    this.fetch();
    const now = clock();
    this.filled = 0;
    if (filled > 1) outgoing.hold();
    for (let slot = 0; slot < filled; slot++) {
      const socket = this.sockets[slot];
      if (!socket) continue;
      const header = slot * Header.size;
      headers.view.setUint32(header + MsgHdr.nameLength, SOCKADDR_SIZE, true);
      const controlLength = headers.view.getUint32(header + MsgHdr.controlLength, true);
      headers.view.setUint32(header + MsgHdr.controlLength, TIMESTAMP_SPACE, true);
      this.timestamps.read(this.controls.view, slot * TIMESTAMP_SPACE, controlLength, now);
      const bytes = this.received[slot]!.of(headers.view.getUint32(header + Header.received, true));
      socket.receiver(bytes, readSocketAddress(this.sources, slot * SOCKADDR_SIZE), now);
    }
    outgoing.release();
  }

  private headerOf(slot: number): number {
    return this.headers.address + slot * Header.size;
  }
}
