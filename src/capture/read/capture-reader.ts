import { counted } from '../../support/format.js';
import type { ReadResult } from '../payload.js';
import type { Container, FrameSink } from './container.js';
import { Dissector } from './dissector.js';
import { NO_BYTES } from './memory.js';
import { isPcap, Pcap } from './pcap.js';
import { isPcapng, Pcapng } from './pcapng.js';
import { ReadResults } from './results.js';

const MAGIC_BYTES = 4;

/** Tests the first four bytes. */
export function isCapture(start: Buffer): boolean {
  return isPcap(start) || isPcapng(start);
}

/** Finds the H.248 messages in pcap or pcapng, in bounded memory. It reports damage as results, and never throws. */
export class CaptureReader {
  private readonly results = new ReadResults();
  private readonly dissector = new Dissector(this.results);
  private container: Container | undefined = undefined;
  private start = NO_BYTES;

  get frames(): number {
    return this.container?.frames ?? 0;
  }

  /** The chunk must not be changed afterwards, because the results may be views of it. */
  push(chunk: Buffer): ReadResult[] {
    if (this.container) this.container.push(chunk);
    else if (this.start.length < MAGIC_BYTES) this.begin(Buffer.concat([this.start, chunk]));
    return this.results.take();
  }

  /** Returns what was still waiting for missing frames. */
  end(): ReadResult[] {
    const { container, dissector, results } = this;
    if (!container) return [{ kind: 'fault', reason: 'it is neither pcap nor pcapng' }];
    container.end();
    dissector.end();
    if (results.payloads === 0) {
      const kind = dissector.unknownLinkTypes.size > 0 ? 'fault' : 'note';
      results.remark(kind, undefined, `found no H.248 message in ${counted(container.frames, 'frame')}`);
    }
    return results.take();
  }

  private begin(start: Buffer): void {
    this.start = start;
    if (!isCapture(start)) return;
    const sink: FrameSink = (frame, linkType, bytes) => this.dissector.read(frame, linkType, bytes);
    this.container = isPcap(start) ? new Pcap(this.results, sink) : new Pcapng(this.results, sink);
    this.container.push(start);
  }
}

export function* readCapture(chunks: Iterable<Buffer>): Generator<ReadResult> {
  const reader = new CaptureReader();
  for (const chunk of chunks) yield* reader.push(chunk);
  yield* reader.end();
}
