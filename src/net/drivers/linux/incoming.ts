import { Views } from '../../../h248/buffers.js';
import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import { findControl, IOVEC_SIZE, lastErrno, libc, Linux, MsgHdr, NativeMemory } from './libc.js';
import type { Outgoing } from './outgoing.js';
import type { Ring } from './ring.js';
import { readSocketAddress, SOCKADDR_SIZE } from './sockets.js';
import type { ReceiveTimestamps } from './timestamps.js';

/** A batch fills only when the thread is behind. Its size then saves up to 4% over 16, and delays its first reply. */
export const MAX_BATCH = 64;
/** A slot is one cache line longer than the largest datagram, so that slots do not share cache sets. */
const SLOT_SIZE = 65_536 + 64;
/** Holds a timestamp, and either a destination address or SCTP's stream and PPID. */
const CONTROL_SPACE = 96;

export interface ReadableSocket {
  readonly fd: number;
  readonly isOpen: boolean;
  /** Gets one read, whose result is a length or a negative errno. `read` describes it only during the call. */
  take(read: Incoming, result: number, now: number): void;
}

/** Reads datagrams and connections in batches, through buffers that are set up once for all the sockets of a thread. */
export class Incoming {
  readonly controls = new NativeMemory(MAX_BATCH * CONTROL_SPACE);
  private readonly headers = new NativeMemory(MAX_BATCH * MsgHdr.size);
  private readonly vectors = new NativeMemory(MAX_BATCH * IOVEC_SIZE);
  private readonly sources = new NativeMemory(MAX_BATCH * SOCKADDR_SIZE);
  private readonly slots = new NativeMemory(MAX_BATCH * SLOT_SIZE);
  private readonly received: Views[] = [];
  /** The socket of each slot. */
  private readonly sockets: ReadableSocket[] = [];
  private filled = 0;
  /** The slots that the ring has yet to read into. */
  private readonly promised = new Uint8Array(MAX_BATCH);
  private promises = 0;
  /** The slot that is being delivered, and the length of its control messages. */
  private slot = 0;
  private controlLength = 0;

  constructor(
    private readonly timestamps: ReceiveTimestamps,
    private readonly outgoing: Outgoing,
    private readonly ring: Ring | undefined,
  ) {
    for (let slot = 0; slot < MAX_BATCH; slot++) {
      const header = slot * MsgHdr.size;
      this.headers.setUint64(header + MsgHdr.name, this.sources.address + slot * SOCKADDR_SIZE);
      this.headers.setUint64(header + MsgHdr.nameLength, SOCKADDR_SIZE);
      this.headers.setUint64(header + MsgHdr.iov, this.vectors.address + slot * IOVEC_SIZE);
      this.headers.setUint64(header + MsgHdr.iovLength, 1);
      this.headers.setUint64(header + MsgHdr.control, this.controls.address + slot * CONTROL_SPACE);
      this.headers.setUint64(header + MsgHdr.controlLength, CONTROL_SPACE);
      this.vectors.setUint64(slot * IOVEC_SIZE, this.slots.address + slot * SLOT_SIZE);
      this.vectors.setUint64(slot * IOVEC_SIZE + 8, SLOT_SIZE);
      this.received.push(new Views(this.slots.buffer, 'from', slot * SLOT_SIZE));
    }
  }

  /** Reads once. `deliver` passes the result on, as does filling all slots. */
  readOne(socket: ReadableSocket, isAlone: boolean): void {
    if (!this.ring || isAlone) return void this.readMany(socket, 1);
    this.promised[this.promises++] = this.filled;
    this.sockets[this.filled++] = socket;
    if (this.filled === MAX_BATCH) this.deliver();
  }

  /** Reads until the socket is empty, at most `limit` times, and returns the number of reads. */
  readMany(socket: ReadableSocket, limit: number): number {
    let total = 0;
    for (let isFull = true; isFull && total < limit && socket.isOpen;) {
      const { filled } = this;
      const wanted = Math.min(limit - total, MAX_BATCH - filled);
      let count = libc.recvmmsg(socket.fd, this.headerOf(filled), wanted, 0, 0);
      isFull = count === wanted;
      if (count < 0) {
        const errno = lastErrno();
        if (errno === (Linux.EAGAIN as number) && total > 0) break;
        this.setResult(filled, -errno);
        count = 1;
      }
      while (this.filled < filled + count) this.sockets[this.filled++] = socket;
      total += count;
      if (this.filled === MAX_BATCH) this.deliver();
    }
    return total;
  }

  /** Performs the reads that `readOne` left to io_uring, in one system call. */
  fetch(): void {
    const { ring, promised, promises, sockets } = this;
    if (!ring || promises === 0) return;
    this.promises = 0;
    for (let index = 0; index < promises; index++)
      ring.receive(sockets[promised[index]!]!.fd, this.headerOf(promised[index]!));
    ring.run();
    for (let index = 0; index < promises; index++) this.setResult(promised[index]!, ring.results[index]!);
  }

  deliver(): void {
    const { filled, outgoing } = this;
    if (filled === 0) return;
    this.fetch();
    const { view } = this.headers;
    const now = clock();
    this.filled = 0;
    outgoing.hold();
    for (let slot = 0; slot < filled; slot++) {
      const header = slot * MsgHdr.size;
      const result = view.getInt32(header + MsgHdr.transferred, true);
      this.slot = slot;
      this.controlLength = result < 0 ? 0 : view.getUint32(header + MsgHdr.controlLength, true);
      view.setUint32(header + MsgHdr.nameLength, SOCKADDR_SIZE, true);
      view.setUint32(header + MsgHdr.controlLength, CONTROL_SPACE, true);
      this.timestamps.read(this.controls.view, this.findControl(Linux.SOL_SOCKET, Linux.SO_TIMESTAMPNS), now);
      this.sockets[slot]!.take(this, result, now);
    }
    outgoing.release();
  }

  bytes(length: number): Uint8Array {
    return this.received[this.slot]!.of(length);
  }

  source(): Address {
    return readSocketAddress(this.sources, this.slot * SOCKADDR_SIZE);
  }

  flags(): number {
    return this.headers.view.getInt32(this.slot * MsgHdr.size + MsgHdr.flags, true);
  }

  /** Returns the offset in `controls` of the data of this control message, or -1. */
  findControl(level: number, type: number): number {
    return findControl(this.controls.view, this.slot * CONTROL_SPACE, this.controlLength, level, type);
  }

  private setResult(slot: number, result: number): void {
    this.headers.view.setInt32(slot * MsgHdr.size + MsgHdr.transferred, result, true);
  }

  private headerOf(slot: number): number {
    return this.headers.address + slot * MsgHdr.size;
  }
}
