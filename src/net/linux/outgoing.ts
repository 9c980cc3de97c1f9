import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import type { Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import type { SendListener } from '../../transaction/socket-times.js';
import type { SendFailures } from '../driver.js';
import { errorCode, lastErrorCode, libc, NativeMemory } from './libc.js';
import { RING_SIZE, type Ring } from './ring.js';
import { SocketAddress } from './socket-address.js';

/** What is held leaves early once it is this much. */
const MAX_HELD_BYTES = 16_384;

/** A datagram that waits, or someone who wants to know when those before it have left. */
class Held {
  next: Held | undefined = undefined;

  constructor(
    readonly fd: number,
    readonly length: number,
    readonly to: Address | undefined,
    readonly listener: SendListener | undefined,
  ) {}
}

/**
 * Sends a thread's datagrams. What a batch of incoming ones sets off is held, and sent in a row: the processor then
 * keeps the kernel's code at hand, and ours, where by turns they would push each other out.
 */
export class Outgoing {
  readonly failures: SendFailures = { count: 0, code: '' };
  private readonly memory = new NativeMemory(MAX_HELD_BYTES + MAX_MESSAGE_BYTES);
  private readonly destinations = Array.from({ length: RING_SIZE }, () => new SocketAddress());
  private isHolding = false;
  private used = 0;
  private datagrams = 0;
  /** Milliseconds for one send, in the ring's quickest run. */
  private step = Infinity;
  private first: Held | undefined = undefined;
  private last: Held | undefined = undefined;

  constructor(private readonly ring: Ring | undefined) {}

  send(fd: number, bytes: Uint8Array, to: Address): void {
    if (bytes.length > MAX_MESSAGE_BYTES) return this.fail('EMSGSIZE');
    this.memory.bytes.set(bytes, this.used);
    if (!this.isHolding) return this.transmit(fd, 0, bytes.length, to);
    this.add(new Held(fd, bytes.length, to, undefined));
    this.used += bytes.length;
    if (++this.datagrams === RING_SIZE || this.used >= MAX_HELD_BYTES) this.flush();
  }

  whenSent(listener: SendListener): void {
    if (this.isHolding) this.add(new Held(-1, 0, undefined, listener));
    else listener.sent(clock());
  }

  hold(): void {
    this.isHolding = true;
  }

  release(): void {
    this.isHolding = false;
    this.flush();
  }

  flush(): void {
    const { first, datagrams, ring } = this;
    this.first = this.last = undefined;
    this.used = this.datagrams = 0;
    if (ring && datagrams > 1) this.sendAtOnce(first, ring);
    else this.sendInTurn(first);
  }

  private sendInTurn(first: Held | undefined): void {
    for (let held = first, at = 0; held; at += held.length, held = held.next) {
      if (held.to) this.transmit(held.fd, at, held.length, held.to);
      else held.listener!.sent(clock());
    }
  }

  /** The clock cannot be read between these sends, so each gets the earliest time that it may have left. */
  private sendAtOnce(first: Held | undefined, ring: Ring): void {
    let count = 0;
    for (let held = first, at = 0; held; at += held.length, held = held.next) {
      if (!held.to) continue;
      const destination = this.destinations[count++]!;
      destination.set(held.to);
      ring.send(held.fd, this.memory.address + at, held.length, destination);
    }
    const start = clock();
    ring.run();
    const step = (this.step = Math.min((clock() - start) / count, this.step));
    for (let held = first, index = 0; held; held = held.next) {
      if (!held.to) held.listener!.sent(start + index * step);
      else if (ring.results[index++]! < 0) this.fail(errorCode(-ring.results[index - 1]!));
    }
  }

  private add(held: Held): void {
    if (this.last) this.last.next = held;
    else this.first = held;
    this.last = held;
  }

  private transmit(fd: number, at: number, length: number, to: Address): void {
    const destination = this.destinations[0]!;
    destination.set(to);
    if (libc.sendto(fd, this.memory.address + at, length, 0, destination.address, destination.size) < 0)
      this.fail(lastErrorCode());
  }

  private fail(code: string): void {
    this.failures.code = code;
    this.failures.count++;
  }
}
