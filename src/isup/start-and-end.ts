// The trunk peer's work before and after its calls: it resets the circuits, and at the end releases what is up.
import { timerFor } from '../transaction/timers.js';
import type { CircuitGroup } from './circuit-group.js';
import { Cause } from './codec.js';
import type { TrunkCall } from './trunk-call.js';
import type { TrunkPeer } from './trunk-peer.js';

const STEP_MS = 10;
const RESETS_PER_STEP = 20;
const MIN_RELEASES_PER_SECOND = 200;
/** No further call is released while this many wait for their RLC, unless the release has fallen far behind. */
const MAX_RELEASING = 256;
/** The MSC Server gets this long to release the calls that it routed to us, after ours are gone. */
const FOLLOW_MS = 500;

export class StartAndEnd {
  private unsent: CircuitGroup<TrunkCall>[] = [];
  private resetAt = -Infinity;
  private isEnding = false;
  private readonly resetTimer = timerFor((now) => this.resetSome(now));

  /** `patience` is how long the MSC Server gets for each step. */
  constructor(
    private readonly peer: TrunkPeer,
    private readonly patience: number,
  ) {}

  private get groups(): CircuitGroup<TrunkCall>[] {
    return this.peer.gateways.flatMap(({ groups }) => groups);
  }

  /** Tells whether every call has been released, and unless the run was stopped, whether no blocking is owed. */
  isSettled(isStopped: boolean): boolean {
    const { placed, judge } = this.peer;
    return placed.size === 0 && (isStopped || judge.pending === 0) && !this.isEnding;
  }

  /** Until this time the MSC Server may still subtract the contexts of released calls. */
  get quietAt(): number {
    let latest = -Infinity;
    for (const { releasedAt } of this.peer.released) latest = releasedAt!;
    return latest + this.patience + STEP_MS;
  }

  /** Neither side can trust its circuits after a break, so each time that the link comes up they are reset. */
  linkChanged(isUp: boolean, now: number): void {
    const { peer } = this;
    if (isUp === peer.isLinkUp) return;
    peer.isLinkUp = isUp;
    this.unsent = isUp && peer.settings.reset ? this.groups.reverse() : [];
    for (const group of this.unsent) group.resetting = group.address.timeslots;
    this.resetSome(now);
  }

  /** Tells whether the resets have been acknowledged, or have had their time. */
  isReady(now: number): boolean {
    if (!this.peer.isLinkUp || this.unsent.length > 0) return false;
    return now >= this.resetAt + this.patience || this.groups.every(({ resetting }) => resetting === 0);
  }

  /** Releases the calls evenly over `span`, since all at once would be a load that nobody asked for. */
  windDown(span: number, now: number): void {
    const { peer } = this;
    const { placed, taken, timers, point, released } = peer;
    const perMs = Math.max(placed.size / Math.max(span, STEP_MS), MIN_RELEASES_PER_SECOND / 1000);
    let lastPlacedAt = now;
    peer.giveUpAt = Math.min(peer.giveUpAt, now + this.patience);
    for (const call of placed)
      if (!call.isAnswered) timers.schedule(call, Math.min(call.startedAt + peer.settings.timeout, peer.giveUpAt));
    const timer = timerFor((at) => {
      if (placed.size + point.releasing.size > 0 && at < now + span + this.patience) lastPlacedAt = at;
      const isOwed = ({ context }: TrunkCall): boolean => context !== undefined && released.has(context);
      const calls =
        placed.size > 0 || at < lastPlacedAt + FOLLOW_MS ? placed : [...taken].filter((each) => !isOwed(each));
      let left = point.releasing.size < MAX_RELEASING || at > now + span ? Math.ceil(perMs * STEP_MS) : 0;
      for (const call of calls) {
        if (left === 0) break;
        if (call.leg.isOutgoing && (!call.isAnswered || call.awaitsBearer || call.departure === 'forced')) continue;
        peer.hangUp(call, Cause.normal, at);
        left--;
      }
      const isWaiting = [...point.releasing].some(({ releasedAt }) => at < releasedAt + this.patience);
      this.isEnding = placed.size > 0 || isWaiting || [...taken].some((each) => !isOwed(each));
      if (this.isEnding) timers.schedule(timer, at + STEP_MS);
    });
    this.isEnding = true;
    timers.schedule(timer, now);
  }

  /** Notes what the MSC Server has left unanswered at the end of the run. */
  close(now: number): void {
    const { peer } = this;
    if (!peer.isLinkUp) return;
    for (const leg of peer.point.releasing) if (now >= leg.releasedAt + this.patience) peer.unanswered(leg, now);
    for (const group of now >= this.resetAt + this.patience ? this.groups : [])
      if (group.resetting !== 0) peer.note('unansweredReset', group.describe(group.resetting));
  }

  private resetSome(now: number): void {
    const { point, timers } = this.peer;
    for (const group of this.unsent.splice(-RESETS_PER_STEP).reverse()) {
      point.reset(group, group.address.timeslots, now);
      this.resetAt = now;
    }
    if (this.unsent.length > 0) timers.schedule(this.resetTimer, now + STEP_MS);
  }
}
