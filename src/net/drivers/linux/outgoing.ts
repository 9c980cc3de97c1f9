import { MAX_MESSAGE_BYTES } from '../../../h248/limits.js';
import type { Address } from '../../../support/address.js';
import { clock } from '../../../support/clock.js';
import type { SendListener } from '../../../transaction/route.js';
import { SendFailures } from '../send-failures.js';
import { errorCode, lastErrorCode, libc, NativeMemory } from './libc.js';
import { RING_SIZE, type Ring } from './ring.js';
import { SocketAddress } from './sockets.js';

/** A batch is sent early when it reaches this size. */
const MAX_HELD_BYTES = 16_384;

/**
 * Sends a thread's datagrams. Replies to a received batch are held and sent together, because alternating between our
 * code and the kernel's evicts both from the processor's caches.
 */
export class Outgoing {
  readonly failures = new SendFailures();
  private readonly memory = new NativeMemory(MAX_HELD_BYTES + MAX_MESSAGE_BYTES);
  private isHolding = false;
  private used = 0;
  private datagrams = 0;
  /** These three arrays have an entry for each held datagram. */
  private readonly fds = new Int32Array(RING_SIZE);
  private readonly lengths = new Int32Array(RING_SIZE);
  private readonly destinations = Array.from({ length: RING_SIZE }, () => new SocketAddress());
  private listening = 0;
  /** Listeners that wait for a send time, and the number of datagrams that are ahead of each. */
  private readonly listeners: (SendListener | undefined)[] = [];
  private readonly places: number[] = [];
  /** Milliseconds for one send, in the fastest batch so far. */
  private step = Infinity;

  constructor(private readonly ring: Ring | undefined) {}

  send(fd: number, bytes: Uint8Array, to: Address): void {
    if (bytes.length > MAX_MESSAGE_BYTES) return this.failures.add('EMSGSIZE');
    const index = this.datagrams++;
    this.memory.bytes.set(bytes, this.used);
    this.used += bytes.length;
    this.fds[index] = fd;
    this.lengths[index] = bytes.length;
    this.destinations[index]!.set(to);
    if (!this.isHolding || this.datagrams === RING_SIZE || this.used >= MAX_HELD_BYTES) this.flush();
  }

  whenSent(listener: SendListener): void {
    if (!this.isHolding) return listener.sent(clock());
    this.listeners[this.listening] = listener;
    this.places[this.listening++] = this.datagrams;
  }

  hold(): void {
    this.isHolding = true;
  }

  release(): void {
    this.isHolding = false;
    this.flush();
  }

  flush(): void {
    if (this.ring && this.datagrams > 1) this.sendAtOnce(this.ring);
    else this.sendInTurn();
    this.used = this.datagrams = this.listening = 0;
  }

  private sendInTurn(): void {
    const { datagrams, listening, places, fds, lengths, destinations, memory } = this;
    for (let index = 0, told = 0, at = memory.address; ; at += lengths[index++]!) {
      while (told < listening && places[told] === index) this.tell(told++, clock());
      if (index === datagrams) return;
      const { address, size } = destinations[index]!;
      if (libc.sendto(fds[index]!, at, lengths[index]!, 0, address, size) < 0) this.failures.add(lastErrorCode());
    }
  }

  /** Sends the batch in one system call. Each datagram gets the earliest time at which it may have left. */
  private sendAtOnce(ring: Ring): void {
    const { datagrams, listening, places, fds, lengths, destinations, memory } = this;
    for (let index = 0, at = memory.address; index < datagrams; at += lengths[index++]!)
      ring.send(fds[index]!, at, lengths[index]!, destinations[index]!);
    const start = clock();
    ring.run();
    const step = (this.step = Math.min((clock() - start) / datagrams, this.step));
    for (let index = 0; index < datagrams; index++)
      if (ring.results[index]! < 0) this.failures.add(errorCode(-ring.results[index]!));
    for (let told = 0; told < listening; told++) this.tell(told, start + places[told]! * step);
  }

  private tell(index: number, at: number): void {
    this.listeners[index]!.sent(at);
    this.listeners[index] = undefined;
  }
}
