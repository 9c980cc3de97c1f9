import { formatAddress, type Address } from '../../support/address.js';
import { timerFor, type Timer } from '../../transaction/timers.js';
import { connectionFault, MAX_SCTP_MESSAGE, type Connection, type ConnectionListener } from '../drivers/connection.js';
import type { Driver } from '../drivers/driver.js';
import { FrameSplitter, streamFramingOf } from './framing.js';
import type { Closing, EndSpec, LinkNotice, Tapped } from './link-end.js';
import { SendQueue } from './send-queue.js';

/** Reassembles an SCTP message that the kernel delivers in parts. */
export class SctpJoiner {
  private joined: Uint8Array | undefined = undefined;
  private length = 0;

  constructor(private readonly onTooLong: () => void) {}

  /** The buffer of the message that is not whole yet. */
  get partial(): Uint8Array | undefined {
    return this.joined;
  }

  /** Returns the message after its last part. A message that is too long is discarded. */
  push(part: Uint8Array, isEnd: boolean): Uint8Array | undefined {
    const start = this.length;
    const end = start + part.length;
    this.length = isEnd ? 0 : end;
    if (end > MAX_SCTP_MESSAGE) {
      if (start <= MAX_SCTP_MESSAGE) this.onTooLong();
      return (this.joined = undefined);
    }
    if (start === 0 && isEnd) return part;
    const joined = this.joined ?? Buffer.allocUnsafe(MAX_SCTP_MESSAGE);
    joined.set(part, start);
    this.joined = isEnd ? undefined : joined;
    return isEnd ? joined.subarray(0, end) : undefined;
  }
}

export interface ChannelListener {
  connected(now: number): void;
  /** Gets a whole frame or SCTP message, which is valid only during the call. */
  frameReceived(frame: Uint8Array, now: number): void;
  restarted?(now: number): void;
  /** The channel has closed itself. */
  ended(reason: string, now: number): void;
}

interface Waiting {
  bytes: Uint8Array;
  readonly stream: number;
  readonly ppid: number;
}

/** The most bytes in the unfinished frames of a thread. Past it, the link whose frame began first is ended. */
const MAX_UNFINISHED_BYTES = 32 * 2 ** 20;
/** The time that a peer has to finish a frame. */
const MAX_UNFINISHED_MS = 60_000;

let channels = 0;
/** The thread's channels that hold part of a frame, in the order in which those frames began. */
const unfinished = new Set<Channel>();
let unfinishedBytes = 0;

/** Sends and receives whole frames on one connection. Frames that the kernel has no room for wait in a queue. */
export class Channel implements ConnectionListener {
  isOpen = true;
  private readonly number = ++channels;
  private readonly name: string;
  private readonly queue: SendQueue<Waiting>;
  private readonly reader: FrameSplitter | SctpJoiner;
  private partial: Uint8Array | undefined = undefined;
  private partialTimer: Timer | undefined = undefined;

  constructor(
    private readonly driver: Driver,
    private readonly spec: EndSpec,
    readonly connection: Connection,
    private readonly listener: ChannelListener,
  ) {
    this.name = formatAddress(connection.peer);
    this.queue = new SendQueue(spec.link.sendBuffer, driver.usage);
    const framing = streamFramingOf(spec.transport);
    this.reader = framing
      ? new FrameSplitter(framing, (packet, now) => this.deliver(packet, 0, 0, now))
      : new SctpJoiner(() => this.note('linkFault', `an SCTP message is longer than ${MAX_SCTP_MESSAGE} bytes`));
    connection.listener = this;
  }

  get peer(): Address {
    return this.connection.peer;
  }

  note(kind: LinkNotice, detail?: string): void {
    (this.spec.meter ?? this.driver.meter)?.note(kind, detail ? `${this.name}: ${detail}` : this.name);
  }

  /** Frames may be batched, and on TCP joined. `isRaw` bytes get a write of their own, at once. */
  write(frame: Uint8Array, stream: number, ppid: number, isRaw = false): void {
    const { queue, connection } = this;
    if (!this.isOpen) return;
    if (!queue.hasRoomFor(frame.length)) return this.note('linkOverflow');
    if (this.driver.tap) this.showWhenSent(new Uint8Array(frame), stream, ppid);
    if (!queue.first && !isRaw && connection.hold?.(frame, stream, ppid)) return;
    const taken = queue.first ? 0 : connection.write(frame, stream, ppid);
    if (taken < frame.length) this.returned(frame.subarray(taken), stream, ppid);
  }

  returned(bytes: Uint8Array, stream: number, ppid: number): void {
    this.queue.push({ bytes: new Uint8Array(bytes), stream, ppid });
    this.note('backPressure');
  }

  close(how: Closing): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.queue.clear();
    this.holdPartial(undefined, 0);
    this.connection.close(how);
  }

  /** Aborts the connection, and tells the listener why. */
  fail(reason: string, now: number): void {
    if (!this.isOpen) return;
    this.close('abort');
    this.listener.ended(reason, now);
  }

  connected(now: number): void {
    this.listener.connected(now);
  }

  received(bytes: Uint8Array, now: number, stream: number, ppid: number, isEnd: boolean): void {
    const { reader } = this;
    if (reader instanceof SctpJoiner) {
      const message = reader.push(bytes, isEnd);
      if (message) this.deliver(message, stream, ppid, now);
      if (this.isOpen) this.holdPartial(reader.partial, now);
      return;
    }
    const garbage = reader.push(bytes, now);
    if (!this.isOpen) return;
    if (!garbage) return this.holdPartial(reader.partial, now);
    if (this.driver.tap) this.show('received', garbage, 0, 0, now);
    const start = Buffer.from(garbage.subarray(0, 8)).toString('hex');
    this.failByFault(`the peer sent something other than ${reader.framing.name} (${start})`, now);
  }

  restarted(now: number): void {
    this.listener.restarted?.(now);
  }

  writable(): void {
    for (let waiting = this.queue.first; waiting; waiting = this.queue.first) {
      const taken = this.connection.write(waiting.bytes, waiting.stream, waiting.ppid);
      if (taken < waiting.bytes.length) {
        waiting.bytes = waiting.bytes.subarray(taken);
        return;
      }
      this.queue.shift();
    }
  }

  closed(code: string, now: number): void {
    this.fail(connectionFault(code), now);
  }

  private failByFault(reason: string, now: number): void {
    this.note('linkFault', reason);
    this.fail(reason, now);
  }

  /** Bounds the size and the age of unfinished frames. */
  private holdPartial(partial: Uint8Array | undefined, now: number): void {
    if (partial === this.partial) return;
    unfinishedBytes += (partial?.length ?? 0) - (this.partial?.length ?? 0);
    this.partial = partial;
    unfinished.delete(this);
    const timer = (this.partialTimer ??= timerFor((at) =>
      this.failByFault(`the peer left a message unfinished for ${MAX_UNFINISHED_MS / 1000} s`, at),
    ));
    if (!partial) return this.driver.timers.cancel(timer);
    this.driver.timers.schedule(timer, now + MAX_UNFINISHED_MS);
    unfinished.add(this);
    for (const oldest of unfinished) {
      if (unfinishedBytes <= MAX_UNFINISHED_BYTES) break;
      oldest.failByFault(`peers left ${MAX_UNFINISHED_BYTES / 2 ** 20} MiB of messages unfinished`, now);
    }
  }

  private deliver(frame: Uint8Array, stream: number, ppid: number, now: number): void {
    if (!this.isOpen) return;
    if (this.driver.tap) this.show('received', frame, stream, ppid, now);
    this.listener.frameReceived(frame, now);
  }

  private showWhenSent(bytes: Uint8Array, stream: number, ppid: number): void {
    this.driver.whenSent({ sent: (at) => this.show('sent', bytes, stream, ppid, at) });
  }

  private show(direction: Tapped['direction'], bytes: Uint8Array, stream: number, ppid: number, at: number): void {
    const { local, peer } = this.connection;
    const { transport } = this.spec;
    this.driver.tap!({ transport, direction, local, peer, bytes, stream, ppid, connection: this.number, at });
  }
}
