import { parameter } from '../../mc/parameters.js';
import type { Gateway } from '../../mgw/gateway.js';
import { CONGESTION_COUNTERS, zeros, type CongestionCounters } from '../../results/log/records.js';
import { timerFor, type TimerQueue } from '../../transaction/timers.js';

const EVENT = 'chp/mgcon';
/** The target gets this long to act on a report, or a quarter of a shorter incident. */
const REACTION_MS = 1000;

/** How many calls each gateway had had by a time. */
interface CallCensus {
  at: number;
  calls: number[];
}

/** Has one worker's gateways report congestion (H.248.10), and counts the calls that come before and during it. */
export class CongestionReports {
  private counts: CongestionCounters | undefined = undefined;
  /** The start of the stages, or the end of the last report. */
  private calm: CallCensus | undefined = undefined;

  constructor(
    private readonly gateways: readonly Gateway[],
    private readonly timers: TimerQueue,
    private readonly clock: () => number,
    stagesStart: number,
  ) {
    this.at(stagesStart, () => (this.calm ??= this.census()));
  }

  /** Reports on the gateways where the target has armed the event. Gives the function that ends the congestion. */
  begin(hit: readonly Gateway[], reduction: number, length: number): () => void {
    const before = this.census();
    const calm = this.calm ?? before;
    const percent = Math.round(100 * reduction);
    const associations = new Map(
      hit.filter((each) => this.report(each, percent)).map((each) => [each, each.control.association]),
    );
    let from = before;
    this.at(before.at + Math.min(REACTION_MS, length / 4), () => (from = this.census()));
    return () => {
      const to = (this.calm = this.census());
      const counts = (this.counts ??= zeros(CONGESTION_COUNTERS));
      const isHit = new Set(hit);
      counts.beforeMs += before.at - calm.at;
      counts.duringMs += to.at - from.at;
      for (const [index, gateway] of this.gateways.entries()) {
        const [earlier, later] = [before.calls[index]! - calm.calls[index]!, to.calls[index]! - from.calls[index]!];
        if (!isHit.has(gateway)) {
          counts.othersBefore += earlier;
          counts.othersDuring += later;
        }
        if (!associations.has(gateway)) continue;
        this.report(gateway, 0);
        counts.reported++;
        counts.percents += percent;
        // A gateway that has registered again may lawfully have had its reduction lifted.
        if (associations.get(gateway) !== gateway.control.association) continue;
        counts.before += earlier;
        counts.during += later;
      }
    };
  }

  take(): CongestionCounters | undefined {
    const { counts } = this;
    this.counts = undefined;
    return counts;
  }

  private report(gateway: Gateway, percent: number): boolean {
    const root = gateway.connections.keptRoot;
    if (!root?.events?.events.some(({ name }) => name === EVENT) || !gateway.control.isReady) return false;
    gateway.detect(root, EVENT, [parameter('reduction', String(percent))], this.clock());
    return true;
  }

  private census(): CallCensus {
    return { at: this.clock(), calls: this.gateways.map(({ connections }) => connections.opened) };
  }

  private at(time: number, action: () => void): void {
    this.timers.schedule(timerFor(action), time);
  }
}
