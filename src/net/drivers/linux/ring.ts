// Makes several socket calls in one system call, through io_uring. None of them blocks, so all are complete when `run`
// returns, and the kernel keeps no pointer to our memory.
import { checked, lastErrorCode, libc, Linux, mapShared, NativeMemory, setUint64, unmap } from './libc.js';
import type { SocketAddress } from './sockets.js';

/** The most calls in one run. */
export const RING_SIZE = 64;

const enum Uring {
  setup = 425,
  enter = 426,
  /** SUBMIT_ALL, SINGLE_ISSUER and DEFER_TASKRUN. The last rules out Linux before 6.1, whose sends take no address. */
  setupFlags = 0x3080,
  getEvents = 1,
  entriesOffset = 0x10000000,
  sendMessage = 9,
  receiveMessage = 10,
  send = 26,
}

/** struct io_uring_params. The fields from `submitTail` on hold offsets into the queues' memory. */
const enum Parameters {
  completionCount = 4,
  flags = 8,
  submitTail = 44,
  submitArray = 64,
  completionHead = 80,
  completionTail = 84,
  completions = 100,
  size = 120,
}

/** struct io_uring_sqe */
const enum Entry {
  operation = 0,
  fd = 4,
  destination = 8,
  address = 16,
  length = 24,
  flags = 28,
  tag = 32,
  destinationSize = 44,
  size = 64,
}

/** struct io_uring_cqe */
const enum Completion {
  tag = 0,
  result = 8,
  size = 16,
}

const CLOSED = new DataView(new ArrayBuffer(0));

export class Ring {
  /** The result of each call of the last run: a length, or a negative errno. */
  readonly results = new Int32Array(RING_SIZE);
  private queues: DataView;
  private entries: DataView;
  private readonly completionMask: number;
  private queued = 0;
  /** The number of completed calls, modulo 2^32. Between runs it is the position of both queues. */
  private done = 0;

  private constructor(
    private readonly fd: number,
    private readonly layout: DataView,
  ) {
    this.completionMask = this.place(Parameters.completionCount) - 1;
    this.queues = mapShared(fd, 0, this.place(Parameters.submitArray) + 4 * RING_SIZE);
    this.entries = mapShared(fd, Uring.entriesOffset, RING_SIZE * Entry.size);
    for (let index = 0; index < RING_SIZE; index++) {
      this.entries.setUint32(index * Entry.size + Entry.flags, Linux.MSG_DONTWAIT, true);
      this.entries.setUint32(index * Entry.size + Entry.tag, index, true);
    }
  }

  /** Returns undefined if io_uring is missing, turned off, or forbidden, as in most containers. */
  static open(): Ring | undefined {
    if (process.env.MCSTORM_IO_URING === '0') return undefined;
    const parameters = new NativeMemory(Parameters.size);
    parameters.view.setUint32(Parameters.flags, Uring.setupFlags, true);
    const fd = libc.syscall(Uring.setup, RING_SIZE, parameters.address, 0, 0, 0, 0);
    if (fd < 0) return undefined;
    try {
      // A sandbox may allow the set-up and still forbid the call that uses it.
      checked(libc.syscall(Uring.enter, fd, 0, 0, Uring.getEvents, 0, 0), 'io_uring_enter');
      return new Ring(fd, parameters.view);
    } catch {
      libc.close(fd);
      return undefined;
    }
  }

  /** `header` is the address of a struct msghdr. */
  receive(fd: number, header: number): void {
    this.add(Uring.receiveMessage, fd, header, 1, undefined);
  }

  sendMessage(fd: number, header: number): void {
    this.add(Uring.sendMessage, fd, header, 1, undefined);
  }

  send(fd: number, bytes: number, length: number, to: SocketAddress | undefined): void {
    this.add(Uring.send, fd, bytes, length, to);
  }

  /** Makes the calls that were added since the last run. */
  run(): void {
    const { queues, queued, done, results } = this;
    const array = this.place(Parameters.submitArray);
    for (let index = 0; index < queued; index++)
      queues.setUint32(array + 4 * ((done + index) & (RING_SIZE - 1)), index, true);
    this.queued = 0;
    this.done = (done + queued) | 0;
    queues.setInt32(this.place(Parameters.submitTail), this.done, true);
    while (queues.getInt32(this.place(Parameters.completionTail), true) !== this.done) this.enter(queued);
    const completions = this.place(Parameters.completions);
    for (let index = 0; index < queued; index++) {
      const at = completions + ((done + index) & this.completionMask) * Completion.size;
      results[queues.getUint32(at + Completion.tag, true)] = queues.getInt32(at + Completion.result, true);
    }
    queues.setInt32(this.place(Parameters.completionHead), this.done, true);
  }

  close(): void {
    if (this.queues === CLOSED) return;
    unmap(this.queues);
    unmap(this.entries);
    this.queues = this.entries = CLOSED;
    libc.close(this.fd);
  }

  private place(parameter: Parameters): number {
    return this.layout.getUint32(parameter, true);
  }

  private add(operation: Uring, fd: number, address: number, length: number, to: SocketAddress | undefined): void {
    const { entries } = this;
    const at = this.queued++ * Entry.size;
    entries.setUint8(at + Entry.operation, operation);
    entries.setInt32(at + Entry.fd, fd, true);
    setUint64(entries, at + Entry.address, address);
    entries.setUint32(at + Entry.length, length, true);
    setUint64(entries, at + Entry.destination, to ? to.address : 0);
    entries.setUint16(at + Entry.destinationSize, to ? to.size : 0, true);
  }

  /** This is safe to repeat, because the kernel submits each entry only once. */
  private enter(count: number): void {
    const taken = libc.syscall(Uring.enter, this.fd, count, count, Uring.getEvents, 0, 0);
    if (taken < 0 && !['EINTR', 'EAGAIN'].includes(lastErrorCode())) checked(taken, 'io_uring_enter');
  }
}
