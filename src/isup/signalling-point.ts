// One side of ISUP (Q.764): the basic call, circuit supervision and dual seizure. Both of our sides use it.
import { lowestTimeslot, timeslotsIn } from '../mc/trunks.js';
import type { Address } from '../support/address.js';
import { entryOf } from '../support/maps.js';
import type { TimerQueue } from '../transaction/timers.js';
import { CircuitGroup, Leg, type GroupAddress } from './circuit-group.js';
import {
  ADDRESS_COMPLETE,
  ANSWER,
  awaitsContinuity,
  Cause,
  causeOf,
  decodeIsup,
  encodeIsup,
  hasStatusBit,
  Isup,
  isupName,
  rangeAndStatus,
  RELEASE_COMPLETE,
  releaseWith,
  type IsupBody,
  type IsupMessage,
} from './codec.js';

/** Carries ISUP between the MSC Server and the exchange at `pointCode`. */
export interface IsupLink {
  send(pointCode: number, cic: number, body: IsupBody, route: Address | undefined): void;
}

/** `repeat`: the circuit was lost to a dual seizure or a block, and the call should try another. */
export type LegEnd = 'released' | 'repeat' | 'reset' | 'hardwareBlocked';

export interface IsupUser<Call> {
  incoming(leg: Leg<Call>, iam: IsupMessage, now: number): void;
  /** An ACM, CPG, CON or ANM has come. */
  progressed(call: Call, message: IsupMessage, now: number): void;
  /** The far end has ended the leg. After `released`, which brings the REL, the user must call `release` for the RLC. */
  ended(call: Call, leg: Leg<Call>, how: LegEnd, message: IsupMessage | undefined, now: number): void;
  /** The far end's blocking of the group, or its reset, may have changed. */
  supervised?(group: CircuitGroup<Call>, now: number): void;
  /** Our REL has had no RLC, and the circuit is about to be reset. */
  unanswered?(leg: Leg<Call>, now: number): void;
  counted?(type: number, isSent: boolean): void;
  note?(kind: 'undecodable' | 'unknownCircuit' | 'strayIsup', detail: string): void;
  /** Tells whether another worker or shard has the circuit, so that we must not answer for it. */
  isElsewhere?(pointCode: number, cic: number): boolean;
}

/** T1, T12, T14, T16, T18, T20 and T22 all have this least value. */
const REPEAT_MS = 15_000;
/** A REL is sent this often. Then the circuit is reset, much sooner than T5 would have it. */
const RELEASE_TRIES = 2;
const MAINTENANCE = [0];

export class SignallingPoint<Call> {
  /** The legs whose REL waits for its RLC. */
  readonly releasing = new Set<Leg<Call>>();
  private readonly byCic = new Map<number, (CircuitGroup<Call> | undefined)[]>();

  constructor(
    private readonly link: IsupLink,
    private readonly timers: TimerQueue,
    private readonly user: IsupUser<Call>,
  ) {}

  addGroup(address: GroupAddress, hasHigherPointCode: boolean): CircuitGroup<Call> {
    const group = new CircuitGroup<Call>(this, address, hasHigherPointCode);
    const groups = entryOf(this.byCic, address.pointCode, () => []);
    for (const timeslot of timeslotsIn(address.timeslots)) {
      while (groups.length < group.cicOf(timeslot)) groups.push(undefined);
      groups[group.cicOf(timeslot)] = group;
    }
    return group;
  }

  seize(group: CircuitGroup<Call>, timeslot: number, iam: IsupBody, call: Call): Leg<Call> {
    const leg = this.occupy(new Leg(group, timeslot, 'seized', true));
    leg.call = call;
    this.sendOn(group, timeslot, iam);
    return leg;
  }

  alert(leg: Leg<Call>): void {
    this.sendOn(leg.group, leg.timeslot, ADDRESS_COMPLETE);
  }

  answer(leg: Leg<Call>): void {
    leg.state = 'answered';
    this.sendOn(leg.group, leg.timeslot, ANSWER);
  }

  /** Ends our part in a leg, in whatever state it is. */
  release(leg: Leg<Call>, cause: number, now: number): void {
    leg.call = undefined;
    if (leg.state === 'idle' || leg.state === 'releasing') return;
    if (leg.state === 'released') {
      this.vacate(leg);
      return this.sendOn(leg.group, leg.timeslot, RELEASE_COMPLETE);
    }
    leg.state = 'releasing';
    leg.releasedAt = now;
    this.releasing.add(leg);
    this.timers.schedule(leg, now + REPEAT_MS);
    this.sendOn(leg.group, leg.timeslot, releaseWith(cause));
  }

  repeatRelease(leg: Leg<Call>, now: number): void {
    const { group, timeslot } = leg;
    if (now < leg.releasedAt + RELEASE_TRIES * REPEAT_MS) {
      this.timers.schedule(leg, now + REPEAT_MS);
      return this.sendOn(group, timeslot, releaseWith(Cause.normal));
    }
    this.user.unanswered?.(leg, now);
    this.reset(group, 1 << timeslot, now);
  }

  /** Ends the calls on these circuits, and lifts the blocking of both sides, which each then repeats (Q.764 2.9.3). */
  reset(group: CircuitGroup<Call>, mask: number, now: number): void {
    group.resetting |= mask;
    this.clear(group, mask, now);
    this.sendSupervision(group, mask, Isup.RSC, Isup.GRS, now);
    this.sendBlocking(group, group.locallyBlocked & mask, now);
  }

  /** Sets which circuits we block for maintenance, and tells the far end of the changes. */
  setBlocked(group: CircuitGroup<Call>, mask: number, now: number): void {
    const changed = (group.locallyBlocked ^ mask) & group.address.timeslots;
    group.locallyBlocked ^= changed;
    this.sendBlocking(group, changed, now);
  }

  repeatSupervision(group: CircuitGroup<Call>, now: number): void {
    const { resetting } = group;
    const isWhole = resetting === group.address.timeslots;
    for (const mask of isWhole ? [resetting] : timeslotsIn(resetting).map((timeslot) => 1 << timeslot))
      this.sendSupervision(group, mask, Isup.RSC, Isup.GRS, now);
    this.sendBlocking(group, group.unacknowledged, now);
  }

  receive(bytes: Uint8Array, pointCode: number, from: Address, now: number): void {
    const { user } = this;
    const message = decodeIsup(bytes);
    if (typeof message === 'string')
      return user.note?.('undecodable', `ISUP ${Buffer.from(bytes.subarray(0, 32)).toString('hex')}: ${message}`);
    const { cic, type } = message;
    user.counted?.(type, false);
    if ((type >= Isup.GRS && type <= Isup.CGUA) || type === Isup.GRA)
      return this.groupMessageReceived(message, pointCode, from, now);
    const group = this.byCic.get(pointCode)?.[cic];
    if (!group) return this.unknownCircuit(message, pointCode, from);
    group.route = from;
    const timeslot = cic - group.cicOf(0);
    if (type === Isup.IAM) this.seized(group, timeslot, message, bytes, now);
    else if (type >= Isup.RSC && type <= Isup.UBA) this.circuitMessageReceived(group, timeslot, message, now);
    else this.callMessageReceived(group, timeslot, message, now);
  }

  private seized(group: CircuitGroup<Call>, timeslot: number, iam: IsupMessage, bytes: Uint8Array, now: number): void {
    const bit = 1 << timeslot;
    const ours = group.legs[timeslot];
    // The sender has missed our block, and takes another circuit when it gets it (2.8.2.3).
    if (group.locallyBlocked & bit) return this.sendBlocking(group, bit, now);
    if (group.resetting & bit || (ours?.state === 'seized' && group.controlled & bit)) return;
    if (ours && ours.state !== 'seized') return this.stray(iam, group, timeslot);
    if (ours) this.vacate(ours);
    const leg = this.occupy(new Leg(group, timeslot, awaitsContinuity(iam) ? 'checking' : 'proceeding', false));
    if (ours) this.tell(ours, 'repeat', undefined, now);
    group.unequipped &= ~bit;
    if (group.maintenanceBlocked & bit) this.supervise(group, bit, Isup.CGU, false, now);
    if (leg.state === 'checking') leg.iam = new Uint8Array(bytes);
    else this.user.incoming(leg, iam, now);
  }

  private callMessageReceived(group: CircuitGroup<Call>, timeslot: number, message: IsupMessage, now: number): void {
    const leg = group.legs[timeslot];
    const bit = 1 << timeslot;
    switch (message.type) {
      case Isup.ACM:
      case Isup.CPG:
      case Isup.CON:
      case Isup.ANM:
        if (!leg && !(group.resetting & bit)) {
          this.stray(message, group, timeslot);
          this.reset(group, bit, now);
        }
        if (!leg?.isOutgoing || (leg.state !== 'seized' && leg.state !== 'proceeding')) return;
        leg.state = message.type === Isup.CON || message.type === Isup.ANM ? 'answered' : 'proceeding';
        return this.user.progressed(leg.call!, message, now);
      case Isup.COT:
        if (leg?.state !== 'checking') return;
        if (!(message.fixed[0]! & 1)) return this.vacate(leg);
        leg.state = 'proceeding';
        return this.user.incoming(leg, decodeIsup(leg.iam!) as IsupMessage, now);
      case Isup.REL:
        if (leg?.state === 'released') return;
        if (!leg || leg.state === 'releasing') return this.sendOn(group, timeslot, RELEASE_COMPLETE);
        leg.state = 'released';
        return leg.call ? this.tell(leg, 'released', message, now) : this.release(leg, causeOf(message), now);
      case Isup.RLC:
        if (group.resetting & bit) return this.supervise(group, bit, Isup.RLC, false, now);
        if (leg?.state === 'releasing') return this.vacate(leg);
        if (!leg || leg.state === 'seized') return;
        // The far end holds the circuit idle, so the call is gone (2.9.5.1).
        this.stray(message, group, timeslot);
        return this.reset(group, bit, now);
      case Isup.UCIC:
        this.user.note?.('unknownCircuit', `the target has no ${group.describe(bit)}`);
        return this.supervise(group, bit, Isup.UCIC, false, now);
    }
  }

  private circuitMessageReceived(group: CircuitGroup<Call>, timeslot: number, message: IsupMessage, now: number): void {
    const { type } = message;
    const bit = 1 << timeslot;
    if (type === Isup.BLA || type === Isup.UBA)
      return this.supervise(group, bit, type === Isup.BLA ? Isup.CGBA : Isup.CGUA, false, now);
    if (type !== Isup.RSC) this.sendOn(group, timeslot, encodeIsup(type === Isup.BLO ? Isup.BLA : Isup.UBA));
    this.supervise(group, bit, type === Isup.RSC ? Isup.GRS : type === Isup.BLO ? Isup.CGB : Isup.CGU, false, now);
    if (type !== Isup.RSC) return;
    this.sendBlocking(group, group.locallyBlocked & bit, now);
    this.sendOn(group, timeslot, RELEASE_COMPLETE);
  }

  /** A range can span several of our groups, and CICs that we do not have. */
  private groupMessageReceived(message: IsupMessage, pointCode: number, from: Address, now: number): void {
    const { cic, type, fixed, variable } = message;
    const masks = new Map<CircuitGroup<Call>, { all: number; marked: number }>();
    const ownBlocks = new Uint8Array(2 + (variable[0]! >> 3));
    ownBlocks[0] = variable[0]!;
    for (let offset = 0; offset <= variable[0]!; offset++) {
      const group = this.byCic.get(pointCode)?.[cic + offset];
      if (!group) continue;
      const bit = 1 << (cic + offset - group.cicOf(0));
      const mask = entryOf(masks, group, () => ({ all: 0, marked: 0 }));
      mask.all |= bit;
      if (type === Isup.GRS || hasStatusBit(message, offset)) mask.marked |= bit;
      if (group.locallyBlocked & bit) ownBlocks[1 + (offset >> 3)]! |= 1 << (offset & 7);
    }
    if (masks.size === 0) return this.unknownCircuit(message, pointCode, from);
    if (type === Isup.GRS) this.send(pointCode, cic, encodeIsup(Isup.GRA, [], ownBlocks), from);
    if (type === Isup.CGB || type === Isup.CGU)
      this.send(pointCode, cic, encodeIsup(type === Isup.CGB ? Isup.CGBA : Isup.CGUA, fixed, variable), from);
    for (const [group, { all, marked }] of masks) {
      group.route = from;
      if (type === Isup.GRA && variable.length > 1) group.maintenanceBlocked |= marked & group.resetting;
      this.supervise(group, type === Isup.GRA ? all : marked, type, (fixed[0]! & 3) === 1, now);
    }
  }

  /** Applies a message of circuit supervision. One about a single circuit is given as its group form. */
  private supervise(group: CircuitGroup<Call>, mask: number, type: Isup, isHardware: boolean, now: number): void {
    const kind = isHardware ? 'hardwareBlocked' : 'maintenanceBlocked';
    if (type === Isup.CGBA) group.unacknowledged &= ~(mask & group.locallyBlocked);
    if (type === Isup.CGUA) group.unacknowledged &= ~(mask & ~group.locallyBlocked);
    if (type === Isup.GRA || type === Isup.RLC || type === Isup.UCIC) group.resetting &= ~mask;
    if (type === Isup.CGU) group[kind] &= ~mask;
    if (type === Isup.CGB) group[kind] |= mask;
    if (type === Isup.UCIC) group.unequipped |= mask;
    if (type === Isup.GRS) this.clear(group, mask, now);
    for (const timeslot of type === Isup.CGB || type === Isup.UCIC ? timeslotsIn(mask & group.busy) : []) {
      const leg = group.legs[timeslot]!;
      const { call, state } = leg;
      if (isHardware || type === Isup.UCIC) this.vacate(leg);
      else if (state === 'seized') this.release(leg, Cause.normalUnspecified, now);
      else continue;
      leg.call = call;
      this.tell(leg, state === 'seized' ? 'repeat' : 'hardwareBlocked', undefined, now);
    }
    if ((group.resetting | group.unacknowledged) === 0) this.timers.cancel(group);
    this.user.supervised?.(group, now);
  }

  private clear(group: CircuitGroup<Call>, mask: number, now: number): void {
    const legs = timeslotsIn(mask & group.busy).map((timeslot) => group.legs[timeslot]!);
    group.maintenanceBlocked &= ~mask;
    group.hardwareBlocked &= ~mask;
    group.unequipped &= ~mask;
    group.unacknowledged &= ~mask;
    for (const leg of legs) {
      const isUnanswered = leg.state === 'seized';
      this.vacate(leg);
      this.tell(leg, isUnanswered ? 'repeat' : 'reset', undefined, now);
    }
  }

  private unknownCircuit({ cic, type }: IsupMessage, pointCode: number, from: Address): void {
    const { user } = this;
    if (user.isElsewhere?.(pointCode, cic)) return;
    user.note?.(
      'unknownCircuit',
      `${isupName(type)} came for CIC ${cic} of point code ${pointCode}, which no gateway has`,
    );
    // Only a call gets UCIC, because that can take the circuit out of service until an operator puts it back.
    if (type === Isup.IAM) this.send(pointCode, cic, encodeIsup(Isup.UCIC), from);
  }

  private stray({ type }: IsupMessage, group: CircuitGroup<Call>, timeslot: number): void {
    const state = group.legs[timeslot]?.state ?? 'idle';
    this.user.note?.('strayIsup', `${isupName(type)} on ${group.describe(1 << timeslot)}, which was ${state}`);
  }

  private tell(leg: Leg<Call>, how: LegEnd, message: IsupMessage | undefined, now: number): void {
    const { call } = leg;
    leg.call = undefined;
    if (call) this.user.ended(call, leg, how, message, now);
  }

  private occupy(leg: Leg<Call>): Leg<Call> {
    leg.group.busy |= 1 << leg.timeslot;
    return (leg.group.legs[leg.timeslot] = leg);
  }

  private vacate(leg: Leg<Call>): void {
    if (leg.state === 'releasing') this.releasing.delete(leg);
    this.timers.cancel(leg);
    leg.state = 'idle';
    leg.group.busy &= ~(1 << leg.timeslot);
    leg.group.legs[leg.timeslot] = undefined;
  }

  private sendBlocking(group: CircuitGroup<Call>, mask: number, now: number): void {
    group.unacknowledged |= mask;
    this.sendSupervision(group, mask & group.locallyBlocked, Isup.BLO, Isup.CGB, now);
    this.sendSupervision(group, mask & ~group.locallyBlocked, Isup.UBL, Isup.CGU, now);
  }

  private sendSupervision(group: CircuitGroup<Call>, mask: number, single: Isup, several: Isup, now: number): void {
    if (mask === 0) return;
    const first = lowestTimeslot(mask);
    const count = 32 - Math.clz32(mask) - first;
    const body =
      count === 1
        ? encodeIsup(single)
        : several === Isup.GRS
          ? encodeIsup(several, [], [count - 1])
          : encodeIsup(several, MAINTENANCE, rangeAndStatus(count, mask >>> first));
    this.timers.schedule(group, now + REPEAT_MS);
    this.sendOn(group, first, body);
  }

  private sendOn(group: CircuitGroup<Call>, timeslot: number, body: IsupBody): void {
    this.send(group.address.pointCode, group.cicOf(timeslot), body, group.route);
  }

  private send(pointCode: number, cic: number, body: IsupBody, route: Address | undefined): void {
    this.user.counted?.(body[0]!, true);
    this.link.send(pointCode, cic, body, route);
  }
}
