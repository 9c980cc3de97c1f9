const MIN_MESSAGES = 4;
const MAX_MESSAGES = 64;
/** A round should keep the target busy for no longer than this. */
const MAX_QUEUEING_MS = 50;
const MIN_TIMEOUT_MS = 2;
/** A message counts once more for each of these that it has. */
const BYTES_PER_MESSAGE = 1024;

export function weightOf(bytes: Uint8Array): number {
  return 1 + Math.floor(bytes.length / BYTES_PER_MESSAGE);
}

/** How much may be sent before the next probe must be answered, and how long that may take before it is sent again. */
export class Window {
  size = MIN_MESSAGES;
  private smoothed: number;
  private variation: number;

  constructor(latency: number) {
    this.smoothed = latency;
    this.variation = latency / 2;
  }

  /** As RFC 6298 has it. */
  get timeout(): number {
    return Math.max(MIN_TIMEOUT_MS, this.smoothed + 4 * this.variation);
  }

  /** `isLoss` if an earlier probe of the round is still unanswered: the round may have overflowed a queue. */
  answered(latency: number, idleLatency: number, isLoss: boolean): void {
    this.variation += (Math.abs(this.smoothed - latency) - this.variation) / 4;
    this.smoothed += (latency - this.smoothed) / 8;
    const isTooMuch = isLoss || latency > 2 * idleLatency + MAX_QUEUEING_MS;
    this.size = isTooMuch ? Math.max(MIN_MESSAGES, 0.7 * this.size) : Math.min(MAX_MESSAGES, this.size + 0.25);
  }
}
