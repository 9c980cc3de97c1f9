import type { Tap } from '../../net/links/link-end.js';
import type { WirePayload } from '../payload.js';

/** Turns one thread's traffic into payloads whose times never go back, so that no reply comes before its request. */
export class PayloadTap {
  private latest = 0;

  constructor(
    /** Added to a reading of `clock`, it gives milliseconds since 1970. */
    private readonly epochOffset: number,
    private readonly sink: { readonly isStopped: boolean; add(payload: WirePayload): void },
  ) {}

  readonly tap: Tap = ({ transport, direction, local, peer, bytes, stream, ppid, at }) => {
    if (this.sink.isStopped) return;
    const isSent = direction === 'sent';
    const [source, destination] = isSent ? [local, peer] : [peer, local];
    this.sink.add({ transport, source, destination, time: this.timeOf(at), bytes, stream, ppid });
  };

  /** No later payload gets an earlier time than this. */
  timeOf(reading: number): number {
    return (this.latest = Math.max(this.latest, reading + this.epochOffset));
  }
}
