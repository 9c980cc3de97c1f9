import { lowestTimeslot } from '../mc/trunks.js';
import type { Address } from '../support/address.js';
import { UNSCHEDULED, type Timer } from '../transaction/timers.js';

/** How one E1 or T1 of a gateway is known in ISUP. */
export interface GroupAddress {
  /** The gateway's number among all, from 0. */
  readonly gateway: number;
  readonly pcm: number;
  /** The point code of the neighbouring exchange, which is the trunk peer. */
  readonly pointCode: number;
  /** The CIC of timeslot 1. The other timeslots follow it. */
  readonly firstCic: number;
  /** The mask of the timeslots that carry calls. */
  readonly timeslots: number;
}

/**
 * `seized`: our IAM has had no answer. `checking`: the far end's IAM waits for its COT. `proceeding`: the call is set
 * up but not answered. `releasing`: our REL waits for its RLC. `released`: the far end's REL waits for ours.
 */
export type LegState = 'seized' | 'checking' | 'proceeding' | 'answered' | 'releasing' | 'released' | 'idle';

/** A call on one circuit. Its timer repeats the REL. */
export class Leg<Call> implements Timer {
  slot = UNSCHEDULED;
  /** The call that the leg belongs to, until that is told of the leg's end. */
  call: Call | undefined = undefined;
  releasedAt = 0;
  /** The IAM that waits for a continuity check. */
  iam: Uint8Array | undefined = undefined;

  constructor(
    readonly group: CircuitGroup<Call>,
    readonly timeslot: number,
    public state: LegState,
    readonly isOutgoing: boolean,
  ) {}

  get cic(): number {
    return this.group.cicOf(this.timeslot);
  }

  expire(now: number): void {
    this.group.owner.repeatRelease(this, now);
  }
}

interface GroupOwner<Call> {
  repeatRelease(leg: Leg<Call>, now: number): void;
  repeatSupervision(group: CircuitGroup<Call>, now: number): void;
}

const EVEN_TIMESLOTS = 0x55555555;

/** One side's view of a group. The numbers are masks of timeslots. Its timer repeats what was not acknowledged. */
export class CircuitGroup<Call> implements Timer {
  slot = UNSCHEDULED;
  readonly legs = new Array<Leg<Call> | undefined>(32).fill(undefined);
  busy = 0;
  /** The far end's two kinds of blocking, which are lifted apart. */
  maintenanceBlocked = 0;
  hardwareBlocked = 0;
  /** Our own blocking, and the changes to it that the far end has yet to acknowledge. */
  locallyBlocked = 0;
  unacknowledged = 0;
  /** Our reset of these has not been acknowledged. */
  resetting = 0;
  /** The far end has said that it has no such circuit. */
  unequipped = 0;
  /** Where the last message about the group came from. */
  route: Address | undefined = undefined;
  /** We win a dual seizure of these. The higher point code has the even CICs (Q.764 2.9.1.4). */
  readonly controlled: number;

  constructor(
    readonly owner: GroupOwner<Call>,
    readonly address: GroupAddress,
    hasHigherPointCode: boolean,
  ) {
    this.controlled = (address.firstCic % 2 === 1) === hasHigherPointCode ? EVEN_TIMESLOTS : ~EVEN_TIMESLOTS;
  }

  get blocked(): number {
    return this.maintenanceBlocked | this.hardwareBlocked;
  }

  /** The circuits that can take a call when they are idle. */
  get usable(): number {
    return this.address.timeslots & ~(this.blocked | this.locallyBlocked | this.resetting | this.unequipped);
  }

  cicOf(timeslot: number): number {
    return this.address.firstCic + timeslot - 1;
  }

  describe(mask: number): string {
    const [first, last] = [this.cicOf(lowestTimeslot(mask)), this.cicOf(31 - Math.clz32(mask))];
    return `CIC ${first}${last > first ? ` to ${last}` : ''} of point code ${this.address.pointCode}`;
  }

  expire(now: number): void {
    this.owner.repeatSupervision(this, now);
  }
}

/** The groups of one gateway, which take calls in turn. */
export class TrunkRoute<Call> {
  readonly groups: CircuitGroup<Call>[] = [];
  private turn = 0;

  /** Picks an idle circuit outside `avoided`. One that we control comes first, which keeps dual seizure rare. */
  pick(avoided: (pcm: number) => number): { group: CircuitGroup<Call>; timeslot: number } | undefined {
    const { groups } = this;
    let second: ReturnType<TrunkRoute<Call>['pick']>;
    for (let step = 0; step < groups.length; step++) {
      const group = groups[(this.turn = (this.turn + 1) % groups.length)]!;
      let idle = group.usable & ~group.busy;
      if (idle !== 0) idle &= ~avoided(group.address.pcm);
      if (idle & group.controlled) return { group, timeslot: lowestTimeslot(idle & group.controlled) };
      if (idle !== 0) second ??= { group, timeslot: lowestTimeslot(idle) };
    }
    return second;
  }
}
