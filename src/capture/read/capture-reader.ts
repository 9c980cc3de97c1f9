import { counted } from '../../support/format.js';
import type { Finding } from '../payload.js';
import type { Container, FrameSink } from './container.js';
import { Dissector } from './dissector.js';
import { Findings } from './findings.js';
import { isPcap, Pcap } from './pcap.js';
import { isPcapng, Pcapng } from './pcapng.js';
import { NO_BYTES } from './tables.js';

const MAGIC_BYTES = 4;

/** By its first four bytes. */
export function isCapture(start: Buffer): boolean {
  return isPcap(start) || isPcapng(start);
}

/** Finds the H.248 messages in pcap or pcapng, in bounded memory. It throws nothing: damage is among its findings. */
export class CaptureReader {
  private readonly findings = new Findings();
  private readonly dissector = new Dissector(this.findings);
  private container: Container | undefined = undefined;
  private start = NO_BYTES;

  /** The frames read so far. */
  get frames(): number {
    return this.container?.frames ?? 0;
  }

  /** The chunk must not be changed afterwards, because the findings may be views of it. */
  push(chunk: Buffer): Finding[] {
    if (this.container) this.container.push(chunk);
    else if (this.start.length < MAGIC_BYTES) this.begin(Buffer.concat([this.start, chunk]));
    return this.findings.take();
  }

  /** Gives what was still waiting for frames that never came. */
  end(): Finding[] {
    const { container, dissector, findings } = this;
    if (!container) return [{ kind: 'fault', reason: 'it is neither pcap nor pcapng' }];
    container.end();
    dissector.end();
    if (findings.payloads === 0) {
      const kind = dissector.unknownLinkTypes.size > 0 ? 'fault' : 'note';
      findings.remark(kind, undefined, `found no H.248 message in ${counted(container.frames, 'frame')}`);
    }
    return findings.take();
  }

  private begin(start: Buffer): void {
    this.start = start;
    if (!isCapture(start)) return;
    const sink: FrameSink = (frame, linkType, bytes) => this.dissector.read(frame, linkType, bytes);
    this.container = isPcap(start) ? new Pcap(this.findings, sink) : new Pcapng(this.findings, sink);
    this.container.push(start);
  }
}

export function* readCapture(chunks: Iterable<Buffer>): Generator<Finding> {
  const reader = new CaptureReader();
  for (const chunk of chunks) yield* reader.push(chunk);
  yield* reader.end();
}
