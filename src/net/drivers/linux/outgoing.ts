import { MAX_MESSAGE_BYTES } from '../../../h248/limits.js';
import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import type { SendListener } from '../../../transaction/route.js';
import { MAX_SCTP_MESSAGE } from '../connection.js';
import { SendFailures } from '../send-failures.js';
import { errorCode, IOVEC_SIZE, lastErrno, libc, Linux, MsgHdr, NativeMemory } from './libc.js';
import { RING_SIZE, type Ring } from './ring.js';
import { writeSndinfo } from './sctp.js';
import { SocketAddress } from './sockets.js';

/** A batch is sent early when it reaches this size. */
const MAX_HELD_BYTES = 16_384;
const CONTROL_SPACE = 40;

/** Chooses the source address of a datagram on a shared socket. */
export interface PacketSource {
  /** Writes a control message, and returns its size. */
  writeControl(view: DataView, at: number): number;
}

export interface WritableConnection {
  readonly fd: number;
  readonly isSctp: boolean;
  /** The number of the last batch with a message of this connection. Only Outgoing uses it. */
  batch: number;
  /** Gets what the kernel did not take of a held message, and why. The bytes are valid only during the call. */
  refused(bytes: Uint8Array, stream: number, ppid: number, errno: number): void;
}

/**
 * Sends a thread's messages. Those of one turn, and the replies to a received batch, are held and sent together. That
 * saves system calls, and alternating between our code and the kernel's would evict both from the processor's caches.
 */
export class Outgoing {
  readonly failures = new SendFailures();
  isHolding = false;
  private readonly memory = new NativeMemory(MAX_HELD_BYTES + MAX_SCTP_MESSAGE);
  private used = 0;
  private count = 0;
  private batch = 0;
  private isOneSocket = true;
  /** A connection has several messages in the batch. None may pass one that is refused, which takes sendmmsg. */
  private isOrdered = false;
  /** These have an entry for each held message. One with no connection is a datagram. */
  private readonly fds = new Int32Array(RING_SIZE);
  private readonly lengths = new Int32Array(RING_SIZE);
  private readonly controlLengths = new Int32Array(RING_SIZE);
  private readonly streams = new Uint16Array(RING_SIZE);
  private readonly ppids = new Uint32Array(RING_SIZE);
  private readonly destinations = Array.from({ length: RING_SIZE }, () => new SocketAddress());
  private readonly connections = new Array<WritableConnection | undefined>(RING_SIZE).fill(undefined);
  private readonly headers = new NativeMemory(RING_SIZE * MsgHdr.size);
  private readonly vectors = new NativeMemory(RING_SIZE * IOVEC_SIZE);
  private readonly controls = new NativeMemory(RING_SIZE * CONTROL_SPACE);
  private listening = 0;
  /** Listeners that wait for a send time, and the number of messages that are ahead of each. */
  private readonly listeners: (SendListener | undefined)[] = [];
  private readonly places: number[] = [];
  /** Milliseconds for one send, in the fastest batch so far. */
  private step = Infinity;

  constructor(private readonly ring: Ring | undefined) {
    for (let index = 0; index < RING_SIZE; index++) {
      const header = index * MsgHdr.size;
      this.headers.setUint64(header + MsgHdr.name, this.destinations[index]!.address);
      this.headers.setUint64(header + MsgHdr.iov, this.vectors.address + index * IOVEC_SIZE);
      this.headers.setUint64(header + MsgHdr.iovLength, 1);
      this.headers.setUint64(header + MsgHdr.control, this.controls.address + index * CONTROL_SPACE);
    }
  }

  send(fd: number, bytes: Uint8Array, to: Address, source?: PacketSource): void {
    if (bytes.length > MAX_MESSAGE_BYTES) return this.failures.add('EMSGSIZE');
    if (this.isOrdered) this.flush();
    const index = this.add(fd, bytes, undefined);
    this.destinations[index]!.set(to);
    this.controlLengths[index] = source ? source.writeControl(this.controls.view, index * CONTROL_SPACE) : 0;
    if (!this.isHolding || this.isFull) this.flush();
  }

  /** Sends the batch now if a message of this connection cannot join it. Call this before `holdWrite`. */
  makeWayFor({ fd, batch, isSctp }: WritableConnection): void {
    const isAfterOwn = this.count > 0 && this.fds[this.count - 1] === fd;
    if (isAfterOwn ? isSctp && !this.isOneSocket : this.isOrdered || batch === this.batch) this.flush();
  }

  /** Adds a message of at most MAX_SCTP_MESSAGE bytes to the batch. On TCP, consecutive ones leave in one write. */
  holdWrite(connection: WritableConnection, bytes: Uint8Array, stream: number, ppid: number): void {
    const isRepeated = connection.batch === this.batch;
    connection.batch = this.batch;
    if (isRepeated && !connection.isSctp) {
      this.copy(bytes);
      this.lengths[this.count - 1]! += bytes.length;
      // The message leaves with the one before it, so it must not be timed after that.
      for (let at = this.listening - 1; at >= 0 && this.places[at] === this.count; at--) this.places[at]!--;
    } else {
      this.isOrdered = isRepeated;
      this.addWrite(connection, bytes, stream, ppid);
    }
    if (this.isFull) this.flush();
  }

  /** Writes at once, and returns the number of bytes written or a negative errno. Call `flush` first. */
  write(connection: WritableConnection, bytes: Uint8Array, stream: number, ppid: number): number {
    const piece = bytes.length > MAX_SCTP_MESSAGE ? bytes.subarray(0, MAX_SCTP_MESSAGE) : bytes;
    this.addWrite(connection, piece, stream, ppid);
    const result = this.sendOne(0, this.memory.address);
    this.used = this.count = 0;
    return result;
  }

  whenSent(listener: SendListener): void {
    if (!this.isHolding) return listener.sent(clock());
    this.listeners[this.listening] = listener;
    this.places[this.listening++] = this.count;
  }

  hold(): void {
    this.isHolding = true;
  }

  release(): void {
    this.isHolding = false;
    this.flush();
  }

  flush(): void {
    const { count, ring } = this;
    if (count === 0 && this.listening === 0) return;
    if (count < 2 || !(ring || this.isOneSocket)) this.sendInTurn();
    else {
      const start = clock();
      if (this.isOneSocket) this.sendOnOneSocket();
      else this.sendThrough(ring!);
      // Each message gets the earliest time at which it may have left.
      const step = (this.step = Math.min((clock() - start) / count, this.step));
      for (let told = 0; told < this.listening; told++) this.tell(told, start + this.places[told]! * step);
    }
    this.used = this.count = this.listening = 0;
    this.batch = (this.batch + 1) & 0x3fffffff || 1;
    this.isOneSocket = true;
    this.isOrdered = false;
  }

  private get isFull(): boolean {
    return this.count === RING_SIZE || this.used >= MAX_HELD_BYTES;
  }

  private copy(bytes: Uint8Array): void {
    this.memory.bytes.set(bytes, this.used);
    this.used += bytes.length;
  }

  private add(fd: number, bytes: Uint8Array, connection: WritableConnection | undefined): number {
    const index = this.count++;
    this.copy(bytes);
    this.fds[index] = fd;
    this.lengths[index] = bytes.length;
    this.connections[index] = connection;
    if (fd !== this.fds[0]) this.isOneSocket = false;
    return index;
  }

  private addWrite(connection: WritableConnection, bytes: Uint8Array, stream: number, ppid: number): void {
    const index = this.add(connection.fd, bytes, connection);
    const { view } = this.controls;
    this.streams[index] = stream;
    this.ppids[index] = ppid;
    this.controlLengths[index] = connection.isSctp ? writeSndinfo(view, index * CONTROL_SPACE, stream, ppid) : 0;
  }

  private destinationOf(index: number): SocketAddress | undefined {
    return this.connections[index] ? undefined : this.destinations[index];
  }

  /** Fills in the struct msghdr of the message at address `at`, and returns its own address. */
  private headerFor(index: number, at: number): number {
    const { headers, vectors } = this;
    const header = index * MsgHdr.size;
    headers.view.setUint32(header + MsgHdr.nameLength, this.destinationOf(index)?.size ?? 0, true);
    headers.view.setUint32(header + MsgHdr.controlLength, this.controlLengths[index]!, true);
    vectors.setUint64(index * IOVEC_SIZE, at);
    vectors.view.setUint32(index * IOVEC_SIZE + 8, this.lengths[index]!, true);
    return headers.address + header;
  }

  private sendOne(index: number, at: number): number {
    const fd = this.fds[index]!;
    const to = this.destinationOf(index);
    const result =
      this.controlLengths[index]! > 0
        ? libc.sendmsg(fd, this.headerFor(index, at), Linux.MSG_NOSIGNAL)
        : libc.sendto(fd, at, this.lengths[index]!, Linux.MSG_NOSIGNAL, to?.address ?? 0, to?.size ?? 0);
    return result < 0 ? -lastErrno() : result;
  }

  private sendInTurn(): void {
    const { count, listening, places, lengths } = this;
    for (let index = 0, told = 0, at = this.memory.address; ; at += lengths[index++]!) {
      while (told < listening && places[told] === index) this.tell(told++, clock());
      if (index === count) return;
      const result = this.sendOne(index, at);
      if (result !== lengths[index]) this.fallShort(index, result);
    }
  }

  /** sendmmsg stops at a message that fails, and names the error only if that was its first. */
  private sendOnOneSocket(): void {
    const { count, lengths, headers } = this;
    for (let index = 0, at = this.memory.address; index < count; at += lengths[index++]!) this.headerFor(index, at);
    for (let index = 0; index < count;) {
      const sent = libc.sendmmsg(
        this.fds[0]!,
        headers.address + index * MsgHdr.size,
        count - index,
        Linux.MSG_NOSIGNAL,
      );
      if (sent > 0) index += sent;
      else {
        const result = -lastErrno();
        do this.fallShort(index++, result);
        while (this.isOrdered && index < count);
      }
    }
  }

  private sendThrough(ring: Ring): void {
    const { count, fds, lengths, controlLengths } = this;
    for (let index = 0, at = this.memory.address; index < count; at += lengths[index++]!) {
      if (controlLengths[index]! > 0) ring.sendMessage(fds[index]!, this.headerFor(index, at));
      else ring.send(fds[index]!, at, lengths[index]!, this.destinationOf(index));
    }
    ring.run();
    for (let index = 0; index < count; index++)
      if (ring.results[index] !== lengths[index]) this.fallShort(index, ring.results[index]!);
  }

  /** Handles a message that did not leave whole. `result` is the number of bytes that did, or a negative errno. */
  private fallShort(index: number, result: number): void {
    const connection = this.connections[index];
    if (!connection) return this.failures.add(errorCode(-result));
    let start = 0;
    for (let before = 0; before < index; before++) start += this.lengths[before]!;
    const rest = this.memory.bytes.subarray(start + Math.max(result, 0), start + this.lengths[index]!);
    connection.refused(rest, this.streams[index]!, this.ppids[index]!, result < 0 ? -result : Linux.EAGAIN);
  }

  private tell(index: number, at: number): void {
    this.listeners[index]!.sent(at);
    this.listeners[index] = undefined;
  }
}
