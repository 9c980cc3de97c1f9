import type { MessagePort } from 'node:worker_threads';
import type { Tap } from '../../net/links/link-end.js';
import { clock, clockAt } from '../../support/clock.js';
import type { WirePayload } from '../payload.js';
import { BatchWriter } from './batch.js';
import { PayloadTap } from './tap.js';

const SEND_EVERY_MS = 200;
/** The most that all workers together may have waiting for the disk. */
const MAX_BACKLOG_BYTES = 128 * 2 ** 20;

/** The slots of the memory that the threads share. */
export const enum Shared {
  isStopped,
  backlogBytes,
  slots,
}

/** What a worker needs to take part in a capture. Its port must be transferred. */
export interface FeedTicket {
  readonly port: MessagePort;
  readonly shared: Int32Array;
  /** One moment on the clock that all threads share, and in milliseconds since 1970. */
  readonly origin: { readonly hrtime: bigint; readonly epochMs: number };
}

/** A worker's part in a capture. It only copies bytes: the main thread makes the packets and waits for the disk. */
export class Feed {
  isStopped = false;
  readonly tap: Tap;
  private readonly payloads: PayloadTap;
  private readonly batch = new BatchWriter();
  private readonly timer = setInterval(
    () => this.send(this.payloads.timeOf(clock() - SEND_EVERY_MS / 2)),
    SEND_EVERY_MS,
  );

  constructor(private readonly ticket: FeedTicket) {
    this.payloads = new PayloadTap(ticket.origin.epochMs - clockAt(ticket.origin.hrtime), this);
    this.tap = this.payloads.tap;
  }

  add(payload: WirePayload): void {
    if (!this.batch.hasRoomFor(payload)) this.send(payload.time);
    if (!this.isStopped) this.batch.add(payload);
  }

  close(): void {
    this.send(Infinity);
    this.ticket.port.close();
  }

  private send(until: number): void {
    if (this.isStopped) return;
    const { port, shared } = this.ticket;
    const batch = this.batch.take(until);
    const backlog = Atomics.add(shared, Shared.backlogBytes, batch.buffer.byteLength);
    if (backlog > MAX_BACKLOG_BYTES) Atomics.store(shared, Shared.isStopped, 1);
    port.postMessage(batch, [batch.buffer]);
    this.isStopped = until === Infinity || Atomics.load(shared, Shared.isStopped) === 1;
    if (this.isStopped) clearInterval(this.timer);
  }
}
