import { allTimeslots, groupIndex, lowestTimeslot, maskOf, pcmAt, timeslotsIn, type Trunks } from '../mc/trunks.js';

/** One E1 or T1. The numbers are masks of timeslots. */
export class Group {
  /** The circuits that the gateway has reported as in service. At first there are none. */
  inService = 0;
  busy = 0;
  /** The circuits that neighbouring exchanges have been told they may seize. */
  unblocked = 0;
  /** The circuits that the gateway has taken out gracefully. Audits show them in service until their calls end. */
  leaving = 0;
  needsAudit = true;
  /** Counts the gateway's ServiceChanges, so that an audit reply that crossed one can be discarded. */
  reports = 0;

  constructor(readonly pcm: number) {}
}

export interface Circuit {
  readonly group: Group;
  readonly timeslot: number;
}

/** The MSC Server's view of one gateway's circuits. */
export class CircuitStates {
  readonly groups: Group[] = [];

  constructor(
    public trunks: Trunks,
    /** Is called for each change in blocking, with the group and the number of circuits. */
    private readonly changed: (
      kind: 'circuitsBlocked' | 'circuitsUnblocked',
      pcm: number,
      count: number,
      now: number,
    ) => void,
  ) {
    this.extendTo(trunks);
  }

  extendTo(trunks: Trunks): void {
    this.trunks = trunks;
    while (this.groups.length < trunks.count) this.groups.push(new Group(pcmAt(trunks, this.groups.length)));
  }

  group(pcm: number): Group | undefined {
    return this.groups[groupIndex(this.trunks, pcm)];
  }

  /** Sets the state of one circuit, or without `timeslot` of the whole group. */
  setState(group: Group, timeslot: number | undefined, isInService: boolean): void {
    const mask = maskOf(this.trunks, group.pcm, timeslot);
    group.inService = isInService ? group.inService | mask : group.inService & ~mask;
  }

  /**
   * Marks every group for an audit. With `areForgotten`, as after a cold boot or a restart, the circuits stay blocked
   * until then.
   */
  doubt(areForgotten: boolean): void {
    for (const group of this.groups) {
      group.needsAudit = true;
      if (areForgotten) group.inService = group.leaving = 0;
    }
  }

  /** Blocks and unblocks circuits towards the surrounding network, to match their state and the gateway's. */
  publish(isGatewayUsable: boolean, now: number, groups: readonly Group[] = this.groups): void {
    for (const group of groups) {
      const before = group.unblocked;
      const after = (group.unblocked = isGatewayUsable ? group.inService & allTimeslots(this.trunks) : 0);
      if (before & ~after) this.changed('circuitsBlocked', group.pcm, countOf(before & ~after), now);
      if (after & ~before) this.changed('circuitsUnblocked', group.pcm, countOf(after & ~before), now);
    }
  }

  seize(): Circuit | undefined {
    const group = this.groups.find(({ unblocked, busy }) => (unblocked & ~busy) !== 0);
    if (!group) return undefined;
    const timeslot = lowestTimeslot(group.unblocked & ~group.busy);
    group.busy |= 1 << timeslot;
    return { group, timeslot };
  }

  free({ group, timeslot }: Circuit): void {
    group.busy &= ~(1 << timeslot);
  }
}

function countOf(mask: number): number {
  return mask === ~1 ? 31 : timeslotsIn(mask).length;
}
