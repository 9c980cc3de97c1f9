import type { WirePayload } from '../payload.js';

/** This bounds the messages that are held back. At a high rate they then cover less time. */
const MAX_HELD_BYTES = 64e6;
/** A held message takes about this much memory besides its bytes. */
const OVERHEAD_BYTES = 300;

/** Holds the messages back for a while, and passes on only those that turn out to lie around a failure. */
export class FailureWindow {
  private held: (WirePayload | undefined)[] = [];
  private first = 0;
  private heldBytes = 0;
  /** These stretches of time are wanted. They do not overlap. */
  private spans: [from: number, to: number][] = [];

  constructor(
    private readonly holdMs: number,
    private readonly write: (payload: WirePayload) => void,
  ) {}

  /** Times are milliseconds since 1970. */
  keep(from: number, to: number): void {
    const overlaps = ([start, end]: [number, number]): boolean => start <= to && end >= from;
    const times = [from, to, ...this.spans.filter(overlaps).flat()];
    const oldest = this.held[this.first]?.time ?? -Infinity;
    const others = this.spans.filter((span) => !overlaps(span) && span[1] >= oldest);
    this.spans = [...others, [Math.min(...times), Math.max(...times)]];
  }

  add(payload: WirePayload): void {
    this.held.push(payload);
    this.heldBytes += OVERHEAD_BYTES + payload.bytes.length;
    this.releaseBefore(payload.time - this.holdMs);
  }

  releaseBefore(time: number): void {
    for (let next; (next = this.held[this.first]) && (next.time < time || this.heldBytes > MAX_HELD_BYTES);) {
      const at = next.time;
      if (this.spans.some(([from, to]) => at >= from && at <= to)) this.write(next);
      this.heldBytes -= OVERHEAD_BYTES + next.bytes.length;
      this.held[this.first++] = undefined;
    }
    if (2 * this.first <= this.held.length) return;
    this.held = this.held.slice(this.first);
    this.first = 0;
  }
}
