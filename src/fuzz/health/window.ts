const MIN_MESSAGES = 4;
const FIRST_MESSAGES = 8;
const MAX_MESSAGES = 64;
/** A round should keep the target busy for no longer than this. */
const MAX_QUEUEING_MS = 250;
const MIN_TIMEOUT_MS = 2;
/** A message counts once more for each of these that it has. */
const BYTES_PER_MESSAGE = 1024;

export function weightOf(bytes: Uint8Array): number {
  return 1 + Math.floor(bytes.length / BYTES_PER_MESSAGE);
}

/** How much may be sent before the next probe must be answered, and how long that may take before it is sent again. */
export class SendWindow {
  size = FIRST_MESSAGES;
  private growth = 2;
  private smoothed: number;
  private variation: number;
  /** The share that is lost of probes at the end of a burst, and of those that go alone. */
  private lossInBurst = 0;
  private lossAlone = 0;

  constructor(latency: number) {
    this.smoothed = latency;
    this.variation = latency / 2;
  }

  /** As RFC 6298 has it. */
  get timeout(): number {
    return Math.max(MIN_TIMEOUT_MS, this.smoothed + 4 * this.variation);
  }

  /** A message that has drawn no reply may well never have arrived. */
  get isLosing(): boolean {
    return this.lossInBurst > 0.02;
  }

  /** `lost` probes of the round came before the one that was answered. `load` is what the round sent. */
  answered(latency: number, idleLatency: number, lost: number, load: number): void {
    this.variation += (Math.abs(this.smoothed - latency) - this.variation) / 4;
    this.smoothed += (latency - this.smoothed) / 8;
    this.lossInBurst += (Math.min(lost, 1) - this.lossInBurst) / 32;
    for (let retry = 1; retry <= lost; retry++) this.lossAlone += ((retry < lost ? 1 : 0) - this.lossAlone) / 16;
    // A lossy link takes both kinds alike, and sending less would not help. A full queue takes only the first.
    const isOverflow = lost > 0 && this.lossInBurst > 2 * this.lossAlone;
    if (isOverflow || latency > 2 * idleLatency + MAX_QUEUEING_MS) {
      this.size = Math.max(MIN_MESSAGES, 0.75 * this.size);
      this.growth = 0.02;
    } else if (load >= this.size) {
      this.size = Math.min(MAX_MESSAGES, this.size + this.growth * (lost > 0 ? 10 : 1));
    }
  }
}
