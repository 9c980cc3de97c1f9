// What the trunk peer keeps of each gateway and call, and what it needs of the run.
import { formatMid } from '../h248/model/mid.js';
import { circuitId } from '../h248/termination-names.js';
import type { Departure } from '../mc/service-changes.js';
import { circuitName, pcmOf } from '../mc/terminations.js';
import { groupIndex, timeslotsIn } from '../mc/trunks.js';
import type { Gateway } from '../mgw/gateway.js';
import type { Context } from '../mgw/state/termination.js';
import { UNSCHEDULED, type Timer } from '../transaction/timers.js';
import { TrunkRoute, type CircuitGroup, type Leg } from './circuit-group.js';
import type { Dialling } from './codec.js';

/** The name of a call in a profile's `mix`, and in the reports. */
export const TRUNK_CALL = 'trunk-call';

/** Times are in milliseconds. docs/calls.md describes each. */
export interface TrunkSettings extends Dialling {
  mscPointCode: number;
  /** The server that takes the calls also controls the gateways. */
  isJoined: boolean;
  hold: number;
  answerAfter: number;
  timeout: number;
  reset: boolean;
  blockWithin: number;
  unblockWithin: number;
  detectWithin: number;
}

/** run.proto says what each counts. */
export const TRUNK_COUNTERS = [
  'answered',
  'failed',
  'expectedFailures',
  'cut',
  'expectedCuts',
  'noBearer',
  'repeats',
  'incoming',
  'congested',
  'noCircuit',
  'blocked',
  'noLink',
] as const;
export type TrunkCounter = (typeof TRUNK_COUNTERS)[number];

export type TrunkNotice =
  | 'undecodable'
  | 'unknownCircuit'
  | 'otherWorkersCircuit'
  | 'unansweredRelease'
  | 'unansweredReset'
  | 'strayIsup'
  | 'isupLink'
  | 'noBearer'
  | 'notBlocked'
  | 'terminationNotBlocked'
  | 'notUnblocked'
  | 'shortOutage'
  | 'gracefulCut'
  | 'forcedKept';

export type TrunkTime = 'iamToAdd' | 'relToSubtract' | 'outageToBlocking' | 'returnToUnblocking' | 'forcedToRelease';

/** Counts the calls that we place. Each gets `ended` once, and before that `rang` or `refused` unless it is given up. */
export interface TrunkMeter<Stopwatch = object> {
  began(plannedAt: number, now: number, gateway: number): Stopwatch;
  rang(stopwatch: Stopwatch, plannedAt: number, now: number): void;
  refused(stopwatch: Stopwatch, how: 'rejected' | 'timedOut', now: number, isExpected: boolean): void;
  ended(now: number): void;
  count(counter: TrunkCounter): void;
  /** The MSC Server has released one of our calls. */
  releasedWith(cause: number, isCongested: boolean): void;
  message(type: number, isSent: boolean): void;
  sample(kind: 'rejected' | 'timedOut' | 'unusable', what: string, call: TrunkCall, now: number): void;
}

export interface TrunkHost {
  readonly meter: TrunkMeter;
  note(kind: TrunkNotice, detail: string): void;
  observed(time: TrunkTime, milliseconds: number): void;
  /** Tells whether any gateway of the run has this circuit. */
  isInLayout(pointCode: number, cic: number): boolean;
  /** Turns the count of this worker's calls into one that no other worker uses. */
  numberOf(count: number): number;
  /** Tells whether an incident of the MSC Server's, or with `anyGateway` one that cuts calls, fell in this time. */
  hasMetIncident(from: number, to: number, anyGateway: boolean): boolean;
}

export class GatewayCircuits extends TrunkRoute<TrunkCall> {
  /** A circuit that the MSC Server still holds in a context gets no call. */
  readonly inContexts = (pcm: number): number => this.gateway.connections.busyTimeslots(pcm);

  constructor(readonly gateway: Gateway) {
    super();
  }

  callOn(pcm: number, timeslot: number): TrunkCall | undefined {
    return this.groups[groupIndex(this.gateway.equipment.trunks, pcm)]?.legs[timeslot]?.call;
  }

  /** So few circuits are idle that the MSC Server may have found none on which to route a call back. */
  get isNearlyFull(): boolean {
    const count = (maskOf: (group: CircuitGroup<TrunkCall>) => number): number =>
      this.groups.reduce((sum, group) => sum + timeslotsIn(maskOf(group)).length, 0);
    const busy = count((group) => group.busy);
    return count((group) => group.usable & ~group.busy) <= Math.min(busy, 2 + busy / 10);
  }

  callsIn({ terminations }: Context): TrunkCall[] {
    return terminations.flatMap(({ id, type }) => (type === 'tdm' && this.callOn(pcmOf(id), id & 31)) || []);
  }

  /** Tells whether the MSC Server has had every report about the gateway and this group. */
  isHeard({ address }: CircuitGroup<TrunkCall>): boolean {
    const { control, service } = this.gateway;
    return control.isReady && !service.isReporting() && !service.isReporting(address.pcm);
  }

  describe(group: CircuitGroup<TrunkCall>, mask: number): string {
    const name = circuitName(group.address.pcm, mask & (mask - 1) ? '*' : 31 - Math.clz32(mask));
    return `${group.describe(mask)} (${name} of ${formatMid(this.gateway.sender.mid)})`;
  }
}

/** A call that we have placed, or one that the MSC Server has routed to us. */
export class TrunkCall implements Timer {
  slot = UNSCHEDULED;
  leg!: Leg<TrunkCall>;
  /** The last context that its circuit was in. */
  context: Context | undefined = undefined;
  /** This runs until the call rings. */
  stopwatch: object | undefined = undefined;
  done: ((now: number) => void) | undefined = undefined;
  plannedAt = 0;
  seizures = 0;
  isAnswered = false;
  /** The call was answered before its circuit was in a context. */
  awaitsBearer = false;
  /** Its context joins two circuits, so the call depends on no other gateway. */
  hasBothHalves = false;
  answeredAt = 0;
  /** Its gateway reported a change during the set-up, so the answer may have left before the MSC Server knew of it. */
  hasCrossedReport = false;
  /** How its gateway, or a circuit of its context, went out of service after the answer. */
  departure: Departure | undefined = undefined;
  departedAt = 0;

  constructor(
    private readonly peer: { expired(call: TrunkCall, now: number): void },
    readonly circuits: GatewayCircuits,
    readonly startedAt: number,
  ) {}

  get place(): string {
    return this.circuits.describe(this.leg.group, 1 << this.leg.timeslot);
  }

  /** Tells whether the circuit is in a context now, and remembers that context. */
  findContext(): boolean {
    const { group, timeslot } = this.leg;
    const found = this.circuits.gateway.connections.terminations.get(circuitId(group.address.pcm, timeslot))?.context;
    this.context = found ?? this.context;
    return found !== undefined;
  }

  expire(now: number): void {
    this.peer.expired(this, now);
  }
}
