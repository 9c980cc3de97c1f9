import type { Second } from './seconds.js';

/** Times are from the start of the run, to the second. */
export interface Outage {
  /** `silence`: requests were open and none got a reply. `gateways`: some that had registered were out of service. */
  kind: 'silence' | 'gateways';
  startSeconds: number;
  /** Until replies came and every gateway was back, or else until the end of the run. */
  seconds: number;
  /** How long no reply came. */
  silentSeconds: number;
  /** The most that were out at once. */
  gatewaysLost: number;
  /** From when it first eased (a reply, or a gateway back) until it was over. Null if it never was. */
  recoverySeconds: number | null;
}

export interface Outages {
  count: number;
  totalSeconds: number;
  /** The longest 100, in the order of time. */
  longest: Outage[];
}

const MAX_LISTED = 100;
/** One lost datagram at a low rate is not an outage. */
const MIN_UNANSWERED = 3;

/** Finds the outages in a run's seconds. */
export class OutageWatch {
  private readonly over: Outages = { count: 0, totalSeconds: 0, longest: [] };
  private open: Outage | undefined = undefined;
  private easedAt = 0;
  private inFlight = 0;
  private isSilent = false;

  add({ index, endMs, replies, inFlight, timeouts, registered, everRegistered }: Second): void {
    // The last interval of a run may be too short for any reply.
    const isWhole = endMs - 1000 * index >= 900;
    const isWaiting = this.inFlight + timeouts >= MIN_UNANSWERED || (this.isSilent && !this.open?.gatewaysLost);
    this.isSilent = replies === 0 && (isWhole ? isWaiting : this.isSilent);
    this.inFlight = inFlight;
    const lost = everRegistered - registered;
    if (!this.isSilent && lost === 0) return this.end(index);
    const outage = (this.open ??= {
      kind: 'gateways',
      startSeconds: index,
      seconds: 0,
      silentSeconds: 0,
      gatewaysLost: 0,
      recoverySeconds: null,
    });
    outage.seconds = index + 1 - outage.startSeconds;
    if (this.isSilent) {
      outage.kind = 'silence';
      outage.silentSeconds++;
    }
    if (this.isSilent || (lost >= outage.gatewaysLost && outage.kind === 'gateways')) this.easedAt = index + 1;
    outage.gatewaysLost = Math.max(outage.gatewaysLost, lost);
  }

  outages(): Outages {
    const outages = { ...this.over, longest: [...this.over.longest] };
    if (this.open) keep(outages, { ...this.open });
    return outages;
  }

  private end(index: number): void {
    if (this.open) keep(this.over, { ...this.open, recoverySeconds: index - this.easedAt });
    this.open = undefined;
  }
}

function keep(outages: Outages, outage: Outage): void {
  const { longest } = outages;
  outages.count++;
  outages.totalSeconds += outage.seconds;
  if (longest.length === MAX_LISTED) {
    const shortest = Math.min(...longest.map(({ seconds }) => seconds));
    if (outage.seconds <= shortest && outage.recoverySeconds !== null) return;
    longest.splice(
      longest.findLastIndex(({ seconds }) => seconds === shortest),
      1,
    );
  }
  longest.push(outage);
}
