// Holds the MSC Server to TS 23.205 clause 10: it blocks the circuits that have gone, and unblocks those that return.
import { entryOf } from '../support/maps.js';
import { timerFor, type Timer, type TimerQueue } from '../transaction/timers.js';
import type { CircuitGroup } from './circuit-group.js';
import type { GatewayCircuits, TrunkCall, TrunkHost, TrunkSettings } from './trunk-call.js';

type Change = 'link' | 'gateway' | 'termination' | 'return';

/** Blocking or unblocking that the MSC Server owes. Its timer runs once the MSC Server can know of the change. */
interface Duty {
  readonly change: Change;
  readonly since: number;
  readonly timer: Timer;
  mask: number;
  isTimed: boolean;
}

class GroupWatch {
  /** The circuits that are out of service. */
  out = 0;
  /** The circuits that were unblocked when they went, and so must be unblocked again. */
  owed = 0;
  returnedAt = -Infinity;
  duties: Duty[] = [];
}

const CAUSES = {
  link: 'lost its link',
  gateway: 'was reported out of service with its gateway',
  termination: 'was reported out of service',
  return: 'came back into service',
};

export class BlockingJudge {
  /** Counts the duties whose time is running. */
  pending = 0;
  private readonly watches = new Map<CircuitGroup<TrunkCall>, GroupWatch>();

  constructor(
    private readonly timers: TimerQueue,
    private readonly settings: TrunkSettings,
    private readonly host: TrunkHost,
    private readonly isLinkUp: () => boolean,
  ) {}

  /** Compares a gateway's circuits with their blocking. Call it after any change to either. */
  review(circuits: GatewayCircuits, now: number, groups = circuits.groups): void {
    const { service, link, registeredAt } = circuits.gateway;
    if (registeredAt === Infinity || !this.settings.isJoined) return;
    const change = service.outage ? 'gateway' : link.isCut ? 'link' : 'termination';
    for (const group of groups) {
      const { pcm, timeslots } = group.address;
      const out = timeslots & (change === 'termination' ? (service.outOfService.get(pcm) ?? 0) : -1);
      const watch = this.watches.get(group);
      // Circuits that are out of service from the start are never reported.
      if (watch ?? (out !== 0 && (change !== 'termination' || service.isReporting(pcm))))
        this.reviewGroup(circuits, group, out, change, now);
    }
  }

  private reviewGroup(
    circuits: GatewayCircuits,
    group: CircuitGroup<TrunkCall>,
    out: number,
    change: Change,
    now: number,
  ): void {
    const watch = entryOf(this.watches, group, () => new GroupWatch());
    const { blocked, usable } = group;
    const [gone, back] = [out & ~watch.out, watch.out & ~out];
    const unblocking = watch.duties.reduce((all, duty) => all | (duty.change === 'return' ? duty.mask : 0), 0);
    const add = (why: Change, mask: number, since: number): void => {
      const timer = timerFor((at) => this.expire(circuits, group, duty, at));
      const duty = { change: why, since, mask, timer, isTimed: false };
      if (mask !== 0) watch.duties.push(duty);
    };
    watch.out = out;
    watch.owed = (watch.owed & ~gone) | (gone & (usable | unblocking));
    if (back !== 0) watch.returnedAt = now;
    add(change, gone & usable, now);
    // After a short outage the blocking can come later than the return.
    if (now <= watch.returnedAt + this.settings.blockWithin)
      add('return', watch.owed & blocked & ~out & ~unblocking, watch.returnedAt);
    watch.duties = watch.duties.filter((duty) => {
      const isReturn = duty.change === 'return';
      const left = duty.mask & (isReturn ? blocked : ~blocked & ~group.unequipped);
      duty.mask = left & (isReturn ? ~out : out);
      if (left === 0) this.host.observed(isReturn ? 'returnToUnblocking' : 'outageToBlocking', now - duty.since);
      else if (duty.mask === 0 && !isReturn) this.host.note('shortOutage', this.describe(circuits, group, duty, left));
      this.time(duty, duty.mask !== 0 && (duty.change === 'link' || circuits.isHeard(group)), now);
      return duty.mask !== 0;
    });
  }

  /** Starts the duty's time, or stops it if the duty is met. */
  private time(duty: Duty, isKnown: boolean, now: number): void {
    if (isKnown && !duty.isTimed) this.timers.schedule(duty.timer, now + this.limitOf(duty)[1]);
    else if (duty.mask === 0 && duty.isTimed) this.timers.cancel(duty.timer);
    else return;
    duty.isTimed = isKnown;
    this.pending += isKnown ? 1 : -1;
  }

  private expire(circuits: GatewayCircuits, group: CircuitGroup<TrunkCall>, duty: Duty, now: number): void {
    const { change, since, mask } = duty;
    const watch = this.watches.get(group)!;
    const [key, limit] = this.limitOf(duty);
    this.pending--;
    duty.isTimed = false;
    // The time starts again when the gateway has its MSC Server back.
    if (change !== 'link' && !circuits.gateway.control.isReady) return;
    watch.duties = watch.duties.filter((each) => each !== duty);
    if (!this.isLinkUp() || this.host.hasMetIncident(since, now, false)) return;
    this.host.note(
      change === 'return' ? 'notUnblocked' : change === 'termination' ? 'terminationNotBlocked' : 'notBlocked',
      `${this.describe(circuits, group, duty, mask)}, and was ${change === 'return' ? 'still' : 'not'} blocked ` +
        `${limit / 1000} s later (isup.${key})`,
    );
  }

  private limitOf({ change }: Duty): [key: string, milliseconds: number] {
    const key = change === 'return' ? 'unblockWithin' : change === 'link' ? 'detectWithin' : 'blockWithin';
    return [key, this.settings[key]];
  }

  private describe(circuits: GatewayCircuits, group: CircuitGroup<TrunkCall>, { change }: Duty, mask: number): string {
    return `${circuits.describe(group, mask)} ${CAUSES[change]}`;
  }
}
