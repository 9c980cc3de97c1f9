// How payloads travel from a worker to the main thread: many in one buffer, which is handed over and not copied.
import { TRANSPORTS } from '../../net/transport.js';
import type { WirePayload } from '../payload.js';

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
  /** The addresses, which the records give by index. */
  readonly ips: string[];
  /** Nothing that this worker sends later has an earlier time. */
  readonly until: number;
}

export class BatchWriter {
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
    out[at + At.transport] = TRANSPORTS.indexOf(transport);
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
      transport: TRANSPORTS[all[at + At.transport]!]!,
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
