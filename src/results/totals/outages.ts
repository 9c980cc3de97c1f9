import type { Second } from './seconds.js';

/** Times are from the start of the run, to the second. */
export interface Outage {
  /** `silence`: requests were open and none got a reply. `gateways`: some that had registered were out of service. */
  kind: 'silence' | 'gateways';
  startSeconds: number;
  /** The outage lasts until replies come and every gateway is back, or until the run ends. */
  seconds: number;
  /** How long no reply came. */
  silentSeconds: number;
  /** The most gateways that were out of service at once. */
  gatewaysLost: number;
  /** The time from the first reply or returning gateway until the outage was over. It is null if it never ended. */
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

function outageFrom(startSeconds: number, kind: Outage['kind']): Outage {
  return { kind, startSeconds, seconds: 0, silentSeconds: 0, gatewaysLost: 0, recoverySeconds: null };
}

/** Finds the outages in a run's seconds. */
export class OutageWatch {
  private readonly over: Outages = { count: 0, totalSeconds: 0, longest: [] };
  private open: Outage | undefined = undefined;
  private easedAt = 0;
  /** How many gateways were already out when a silence began. The outage can end without them. */
  private floor = 0;
  private lost = 0;
  private inFlight = 0;
  /** Since this second, requests have been open and no reply has come. */
  private quietSince: number | undefined = undefined;
  private isSilent = false;

  add({ index, endMs, replies, inFlight, timeouts, inService, everRegistered }: Second): void {
    // The last interval of a run may be too short for any reply.
    const isWhole = endMs - 1000 * index >= 900;
    const wasSilent = this.isSilent;
    this.isSilent = replies === 0 && (wasSilent || (isWhole && this.inFlight + timeouts >= MIN_UNANSWERED));
    this.quietSince = replies > 0 || inFlight + timeouts === 0 ? undefined : (this.quietSince ?? index);
    if (this.isSilent && this.open?.kind !== 'silence') this.beginSilence(this.quietSince ?? index, index);
    this.inFlight = inFlight;
    this.lost = everRegistered - inService;
    const lost = this.lost - this.floor;
    if (!this.isSilent && lost <= 0) return this.end(index);
    const outage = (this.open ??= outageFrom(index, 'gateways'));
    outage.seconds = index + 1 - outage.startSeconds;
    if (this.isSilent) outage.silentSeconds++;
    if (this.isSilent || (lost >= outage.gatewaysLost && outage.kind === 'gateways')) this.easedAt = index + 1;
    outage.gatewaysLost = Math.max(outage.gatewaysLost, lost);
  }

  outages(): Outages {
    const outages = { ...this.over, longest: [...this.over.longest] };
    if (this.open) keep(outages, { ...this.open });
    return outages;
  }

  private beginSilence(since: number, index: number): void {
    const { open } = this;
    // Gateways that went out just before the silence belong to the same outage.
    const isPart = open !== undefined && open.startSeconds >= since - 1;
    if (!isPart) this.end(index);
    this.floor = isPart ? 0 : this.lost;
    this.open = {
      ...outageFrom(isPart ? Math.min(since, open.startSeconds) : since, 'silence'),
      silentSeconds: index - since,
    };
  }

  private end(index: number): void {
    if (this.open) keep(this.over, { ...this.open, recoverySeconds: index - this.easedAt });
    this.open = undefined;
    this.floor = 0;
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
