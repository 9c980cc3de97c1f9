const MIN_MESSAGES = 4;
const FIRST_MESSAGES = 8;
const MAX_MESSAGES = 64;
const MAX_QUEUEING_MS = 250;
const MIN_TIMEOUT_MS = 2;
/** A message weighs one more for each full kilobyte. */
const BYTES_PER_MESSAGE = 1024;

export function weightOf(bytes: Uint8Array): number {
  return 1 + Math.floor(bytes.length / BYTES_PER_MESSAGE);
}

/** Limits what a round sends before its probe, and sets the probe's timeout. */
export class SendWindow {
  size = FIRST_MESSAGES;
  private growth = 2;
  private smoothed: number;
  private variation: number;
  /** The shares of probes that are lost: of those that end a burst, and of those sent alone. */
  private lossInBurst = 0;
  private lossAlone = 0;

  constructor(latency: number) {
    this.smoothed = latency;
    this.variation = latency / 2;
  }

  /** This is the retransmission timeout of RFC 6298. */
  get timeout(): number {
    return Math.max(MIN_TIMEOUT_MS, this.smoothed + 4 * this.variation);
  }

  get isLosing(): boolean {
    return this.lossInBurst > 0.02;
  }

  /** `lost` counts the round's probes before the answered one. `load` is what the round sent. */
  answered(latency: number, idleLatency: number, lost: number, load: number): void {
    this.variation += (Math.abs(this.smoothed - latency) - this.variation) / 4;
    this.smoothed += (latency - this.smoothed) / 8;
    this.lossInBurst += (Math.min(lost, 1) - this.lossInBurst) / 32;
    for (let retry = 1; retry <= lost; retry++) this.lossAlone += ((retry < lost ? 1 : 0) - this.lossAlone) / 16;
    // A full queue drops only probes that end a burst. A lossy link drops both kinds, and sending less does not help.
    const isOverflow = lost > 0 && this.lossInBurst > 2 * this.lossAlone;
    if (isOverflow || latency > 2 * idleLatency + MAX_QUEUEING_MS) {
      this.size = Math.max(MIN_MESSAGES, 0.75 * this.size);
      this.growth = 0.02;
    } else if (load >= this.size) {
      this.size = Math.min(MAX_MESSAGES, this.size + this.growth * (lost > 0 ? 10 : 1));
    }
  }
}
