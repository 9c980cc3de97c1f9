import type { Endpoints, FramePosition, Remark } from '../payload.js';
import { conversationOf, endpointsOf, flowOf, type Packet } from './ip.js';
import { BoundedTable } from './memory.js';
import { Recognition } from './recognition.js';
import type { ReadResults, Frame } from './results.js';
import { TcpStream } from './tcp-stream.js';
import type { TcpFlow } from './tpkt-framer.js';

const HEADER_BYTES = 20;
const BUDGET_BYTES = 64 * 2 ** 20;

const enum Flag {
  fin = 0x01,
  syn = 0x02,
  reset = 0x04,
  ack = 0x10,
}

class Flow implements TcpFlow {
  private readonly path: Endpoints;
  private readonly conversation: string;

  constructor(
    packet: Packet,
    private readonly recognition: Recognition,
    private readonly results: ReadResults,
  ) {
    this.path = endpointsOf(packet, 'tcp');
    this.conversation = conversationOf(packet);
  }

  isH248(): boolean {
    return this.recognition.expects(this.conversation, this.path.source.port, this.path.destination.port);
  }

  learn(): void {
    this.recognition.learn(this.conversation);
  }

  message(place: FramePosition, bytes: Buffer): void {
    this.results.payload(place, this.path, bytes);
  }

  remark(kind: Remark['kind'], { frame }: FramePosition, reason: string): void {
    if (this.isH248()) this.results.remark(kind, frame, reason, this.path);
  }

  cutOff(frame: Frame): void {
    this.results.endsIn(frame, 'a TCP segment', this.path);
  }
}

/** Follows every connection, because any may turn out to be H.248. */
export class TcpDissector {
  private readonly recognition = new Recognition();
  private readonly streams = new BoundedTable<TcpStream>(BUDGET_BYTES);

  constructor(private readonly results: ReadResults) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.results.endsIn(frame, 'its TCP header');
    const start = (bytes[12]! >> 4) * 4;
    if (start < HEADER_BYTES || start > packet.size)
      return this.results.fault(frame, `its TCP header has the length ${start}`, endpointsOf(packet, 'tcp'));
    const flags = bytes[13]!;
    const key = flowOf(packet);
    if (flags & Flag.ack) this.streams.get(flowOf(packet, true))?.acknowledge(bytes.readUInt32BE(8), frame);
    let stream = this.streams.get(key);
    if (stream && flags & Flag.reset) stream.isFinished = true;
    if (flags & Flag.reset) return;
    const isSyn = (flags & Flag.syn) !== 0;
    const sequence = (bytes.readUInt32BE(4) + Number(isSyn)) >>> 0;
    const size = packet.size - start;
    if (!stream || !(isSyn ? stream.hasSyn(sequence) : stream.isNear(sequence))) {
      if (size === 0 && !isSyn) return;
      this.streams.close(key);
      stream = new TcpStream(sequence, isSyn, frame, new Flow(packet, this.recognition, this.results));
    }
    stream.add(sequence, { frame, bytes: bytes.subarray(start), size });
    if (flags & Flag.fin) stream.isFinished = true;
    this.streams.keep(key, stream);
  }

  end(): void {
    this.streams.closeAll();
  }
}
