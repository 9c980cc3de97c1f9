import { MAX_SCTP_MESSAGE } from '../drivers/connection.js';

/** Joins the parts in which the kernel delivers an SCTP message that is long, or that finds its buffer short. */
export class SctpJoiner {
  private joined: Uint8Array | undefined = undefined;
  private length = 0;

  constructor(private readonly onTooLong: () => void) {}

  /** Gives the whole message at its end. One that is too long is read to its end, and not kept. */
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
