import type { MessagePort } from 'node:worker_threads';
import type { Tap } from '../../net/links/link-end.js';
import { ALL_TRANSPORTS } from '../../net/transport.js';
import { clock, clockAt } from '../../support/clock.js';
import type { WirePayload } from '../payload.js';

// A worker passes payloads to the main thread in batches, whose buffers are transferred and not copied.

const BATCH_BYTES = 256 * 1024;

const enum At {
  time = 0,
  size = 8,
  ppid = 12,
  sourceIp = 16,
  destinationIp = 18,
  sourcePort = 20,
  destinationPort = 22,
  stream = 24,
  transport = 26,
  bytes = 27,
}

export interface Batch {
  readonly buffer: ArrayBuffer;
  readonly size: number;
  /** Records refer to these addresses by index. */
  readonly ips: string[];
  /** Nothing that this worker sends later has an earlier time. */
  readonly until: number;
}

class BatchWriter {
  private bytes = Buffer.alloc(0);
  private size = 0;
  private readonly ips = new Map<string, number>();

  hasRoomFor({ bytes }: WirePayload): boolean {
    return this.size === 0 || this.size + At.bytes + bytes.length <= this.bytes.length;
  }

  add({ transport, source, destination, time, bytes, stream = 0, ppid = 0 }: WirePayload): void {
    const at = this.size;
    if (at === 0) this.bytes = Buffer.allocUnsafeSlow(Math.max(BATCH_BYTES, At.bytes + bytes.length));
    const out = this.bytes;
    out.writeDoubleLE(time, at + At.time);
    out.writeUInt32LE(bytes.length, at + At.size);
    out.writeUInt32LE(ppid >>> 0, at + At.ppid);
    out.writeUInt16LE(this.indexOf(source.ip), at + At.sourceIp);
    out.writeUInt16LE(this.indexOf(destination.ip), at + At.destinationIp);
    out.writeUInt16LE(source.port, at + At.sourcePort);
    out.writeUInt16LE(destination.port, at + At.destinationPort);
    out.writeUInt16LE(stream, at + At.stream);
    out[at + At.transport] = ALL_TRANSPORTS.indexOf(transport);
    out.set(bytes, at + At.bytes);
    this.size += At.bytes + bytes.length;
  }

  take(until: number): Batch {
    const { size } = this;
    const batch = { buffer: size > 0 ? this.bytes.buffer : new ArrayBuffer(0), size, ips: [...this.ips.keys()], until };
    this.size = 0;
    this.ips.clear();
    return batch;
  }

  private indexOf(ip: string): number {
    let index = this.ips.get(ip);
    if (index === undefined) this.ips.set(ip, (index = this.ips.size));
    return index;
  }
}

export function* payloadsIn({ buffer, size, ips }: Batch): Generator<WirePayload, undefined> {
  const all = Buffer.from(buffer);
  for (let at = 0; at < size;) {
    const end = at + At.bytes + all.readUInt32LE(at + At.size);
    yield {
      transport: ALL_TRANSPORTS[all[at + At.transport]!]!,
      source: { ip: ips[all.readUInt16LE(at + At.sourceIp)]!, port: all.readUInt16LE(at + At.sourcePort) },
      destination: {
        ip: ips[all.readUInt16LE(at + At.destinationIp)]!,
        port: all.readUInt16LE(at + At.destinationPort),
      },
      time: all.readDoubleLE(at + At.time),
      bytes: all.subarray(at + At.bytes, end),
      stream: all.readUInt16LE(at + At.stream),
      ppid: all.readUInt32LE(at + At.ppid),
    };
    at = end;
  }
}

/** Turns one thread's traffic into payloads whose times never go back, so that no reply comes before its request. */
export class PayloadTap {
  private latest = 0;

  constructor(
    /** Converts a reading of `clock` to milliseconds since 1970. */
    private readonly epochOffset: number,
    private readonly sink: { readonly isStopped: boolean; add(payload: WirePayload): void },
  ) {}

  readonly tap: Tap = ({ transport, direction, local, peer, bytes, stream, ppid, at }) => {
    if (this.sink.isStopped) return;
    const isSent = direction === 'sent';
    const [source, destination] = isSent ? [local, peer] : [peer, local];
    this.sink.add({ transport, source, destination, time: this.timeOf(at), bytes, stream, ppid });
  };

  /** Converts a reading of `clock`. No later payload gets an earlier time. */
  timeOf(reading: number): number {
    return (this.latest = Math.max(this.latest, reading + this.epochOffset));
  }
}

const SEND_EVERY_MS = 200;
/** The limit on unwritten bytes, for all workers together. */
const MAX_BACKLOG_BYTES = 128 * 2 ** 20;

/** The slots of the memory that the threads share. */
export const enum Shared {
  isStopped,
  backlogBytes,
  slots,
}

/** What a worker needs to take part in a capture. Its port must be transferred. */
export interface WorkerCaptureSetUp {
  readonly port: MessagePort;
  readonly shared: Int32Array;
  /** One moment, both as an hrtime, which all threads share, and in milliseconds since 1970. */
  readonly origin: { readonly hrtime: bigint; readonly epochMs: number };
}

/** A worker's part in a capture. It only copies bytes: the main thread makes the packets and waits for the disk. */
export class WorkerCapture {
  isStopped = false;
  readonly tap: Tap;
  private readonly payloads: PayloadTap;
  private readonly batch = new BatchWriter();
  private readonly timer = setInterval(
    () => this.send(this.payloads.timeOf(clock() - SEND_EVERY_MS / 2)),
    SEND_EVERY_MS,
  );

  constructor(private readonly setUp: WorkerCaptureSetUp) {
    this.payloads = new PayloadTap(setUp.origin.epochMs - clockAt(setUp.origin.hrtime), this);
    this.tap = this.payloads.tap;
  }

  add(payload: WirePayload): void {
    if (!this.batch.hasRoomFor(payload)) this.send(payload.time);
    if (!this.isStopped) this.batch.add(payload);
  }

  close(): void {
    this.send(Infinity);
    this.setUp.port.close();
  }

  private send(until: number): void {
    if (this.isStopped) return;
    const { port, shared } = this.setUp;
    const batch = this.batch.take(until);
    const backlog = Atomics.add(shared, Shared.backlogBytes, batch.buffer.byteLength);
    if (backlog > MAX_BACKLOG_BYTES) Atomics.store(shared, Shared.isStopped, 1);
    port.postMessage(batch, [batch.buffer]);
    this.isStopped = until === Infinity || Atomics.load(shared, Shared.isStopped) === 1;
    if (this.isStopped) clearInterval(this.timer);
  }
}
