// The neighbouring exchange. It places calls on the circuits of our own gateways, and follows each on both sides.
import type { Arrival } from '../mc/arrivals.js';
import { pcmOf } from '../mc/terminations.js';
import { timeslotsIn } from '../mc/trunks.js';
import type { Gateway } from '../mgw/gateway.js';
import type { ContextEnd } from '../mgw/state/connections.js';
import type { Departed } from '../mgw/state/service-state.js';
import type { Context, Termination } from '../mgw/state/termination.js';
import type { TimerQueue } from '../transaction/timers.js';
import { BlockingJudge } from './blocking-judge.js';
import type { CircuitGroup, GroupAddress, Leg } from './circuit-group.js';
import { Cause, causeName, causeOf, initialAddress, isAlerting, showsCongestion, type IsupMessage } from './codec.js';
import { SignallingPoint, type IsupLink, type IsupUser, type LegEnd } from './signalling-point.js';
import { GatewayCircuits, TrunkCall, type TrunkHost, type TrunkNotice, type TrunkSettings } from './trunk-call.js';

const MAX_SEIZURES = 4;
/** A call whose own gateway has no circuit for it tries this many others. */
const OTHER_GATEWAYS = 16;
/** The answer and the Add take different paths, so the Add may come this much later. */
const BEARER_GRACE_MS = 500;

const ENDINGS = {
  repeat: 'found no circuit that the target would take',
  reset: 'was ended by a reset of its circuit',
  hardwareBlocked: 'was ended by a hardware blocking of its circuit',
  released: 'was released',
};

/** Each X in a number is a digit of the count of calls. */
function numbered(pattern: string, count: number): string {
  const digits = String(count).padStart(pattern.length, '0');
  let left = pattern.split('X').length - 1;
  return pattern.replaceAll('X', () => digits.at(-left--)!);
}

export class TrunkPeer implements IsupUser<TrunkCall> {
  readonly point: SignallingPoint<TrunkCall>;
  readonly judge: BlockingJudge;
  /** By the gateway's index in its thread. */
  readonly gateways: GatewayCircuits[] = [];
  /** The calls that are being set up or are up, oldest first. */
  readonly placed = new Set<TrunkCall>();
  readonly taken = new Set<TrunkCall>();
  /** The contexts whose calls have been released, oldest first. */
  readonly released = new Set<Context>();
  /** Calls that are not answered by this time are given up. */
  giveUpAt = Infinity;
  isLinkUp = false;
  private readonly byNumber = new Map<number, GatewayCircuits>();
  private readonly iam: Uint8Array | undefined;
  private attempts = 0;
  private longestAnswerMs = 0;
  private hasTakenCalls = false;
  /** A called party has hung up on a gateway that was in service. */
  private hasSeenHangUp = false;

  constructor(
    link: IsupLink,
    readonly timers: TimerQueue,
    readonly settings: TrunkSettings,
    readonly host: TrunkHost,
  ) {
    this.point = new SignallingPoint(link, timers, this);
    this.judge = new BlockingJudge(timers, settings, host, () => this.isLinkUp);
    this.iam = (settings.called + settings.calling).includes('X') ? undefined : initialAddress(settings);
  }

  addGateway(gateway: Gateway, groups: readonly GroupAddress[]): void {
    const circuits = (this.gateways[gateway.index] = new GatewayCircuits(gateway));
    for (const address of groups) {
      const group = this.point.addGroup(address, address.pointCode > this.settings.mscPointCode);
      if (this.settings.reset) group.resetting = address.timeslots;
      circuits.groups.push(group);
      this.byNumber.set(address.gateway, circuits);
    }
  }

  /** Places a call on this gateway, or on one of the next. Gives false if none has a circuit for it. */
  place(index: number, { plannedAt, now, done }: Arrival): boolean {
    const { gateways, host } = this;
    let isFull = false;
    for (let step = 0; this.isLinkUp && step <= Math.min(OTHER_GATEWAYS, gateways.length - 1); step++) {
      const circuits = gateways[(index + step) % gateways.length]!;
      const picked = circuits.pick(circuits.inContexts);
      isFull ||= !picked && circuits.groups.some(({ usable }) => usable !== 0);
      if (!picked) continue;
      const call = new TrunkCall(this, circuits, now);
      call.done = done;
      call.stopwatch = host.meter.began(plannedAt, now, circuits.gateway.index);
      call.plannedAt = plannedAt;
      this.placed.add(call);
      this.timers.schedule(call, Math.min(now + this.settings.timeout, this.giveUpAt));
      this.seize(call, picked.group, picked.timeslot);
      return true;
    }
    host.meter.count(!this.isLinkUp ? 'noLink' : isFull ? 'noCircuit' : 'blocked');
    return false;
  }

  incoming(leg: Leg<TrunkCall>, _: IsupMessage, now: number): void {
    const call = (leg.call = new TrunkCall(this, this.byNumber.get(leg.group.address.gateway)!, now));
    call.leg = leg;
    if (call.findContext()) this.reuse(call.context!);
    this.hasTakenCalls = true;
    this.taken.add(call);
    this.host.meter.count('incoming');
    this.point.alert(leg);
    if (this.settings.answerAfter > 0) this.timers.schedule(call, now + this.settings.answerAfter);
    else this.expired(call, now);
  }

  progressed(call: TrunkCall, message: IsupMessage, now: number): void {
    const isAnswer = call.leg.state === 'answered';
    if (call.stopwatch && (isAnswer || isAlerting(message))) {
      this.host.meter.rang(call.stopwatch, call.plannedAt, now);
      call.stopwatch = undefined;
    }
    if (!isAnswer) return;
    this.host.meter.count('answered');
    this.longestAnswerMs = Math.max(this.longestAnswerMs, now - call.startedAt);
    this.connect(call, now);
  }

  ended(call: TrunkCall, leg: Leg<TrunkCall>, how: LegEnd, message: IsupMessage | undefined, now: number): void {
    const { meter } = this.host;
    const cause = message && causeOf(message);
    if (message) this.point.release(leg, Cause.normal, now);
    if (!leg.isOutgoing) {
      const hasLasted = cause === Cause.normal && now > call.answeredAt + BEARER_GRACE_MS;
      if (call.awaitsBearer && hasLasted) this.checkBearer(call, now);
      return this.finish(call, now);
    }
    if ((how === 'repeat' || (cause === Cause.circuitUnavailable && call.stopwatch)) && this.repeat(call)) return;
    if (message) meter.releasedWith(cause!, showsCongestion(message));
    const what = cause === undefined ? ENDINGS[how] : `was released with ${causeName(cause)}`;
    const isFull = cause === Cause.noCircuit && !call.isAnswered && call.circuits.isNearlyFull;
    if (isFull) meter.count('noCircuit');
    if (!call.isAnswered) return this.fail(call, 'rejected', what, now, isFull);
    const isNormal = cause === Cause.normal || cause === Cause.normalUnspecified;
    const isDisturbed = this.isDisturbed(call, now, false);
    if (call.departure === 'forced') this.host.observed('forcedToRelease', now - call.departedAt);
    else if (call.departure === 'graceful' && !isDisturbed && !(isNormal && this.hasSeenHangUp))
      this.note('gracefulCut', `the call on ${call.place} ${what}`);
    if (isNormal && !call.departure) this.hasSeenHangUp ||= !isDisturbed;
    else this.count(call, 'cut', `was answered, and then ${what}`, isDisturbed || call.departure === 'forced', now);
    this.finish(call, now);
  }

  /** A call has one timer, which stands for whatever it is waiting for. */
  expired(call: TrunkCall, now: number): void {
    const { leg, circuits } = call;
    if (!call.isAnswered && leg.isOutgoing) return this.giveUp(call, now);
    if (!call.isAnswered) {
      this.point.answer(leg);
      return this.connect(call, now);
    }
    if (call.departure === 'forced') {
      if (circuits.isHeard(leg.group) && !this.isDisturbed(call, now, false) && this.isLinkUp)
        this.note('forcedKept', `the call on ${call.place}`);
    } else if (call.awaitsBearer) {
      this.checkBearer(call, now);
      if (!leg.isOutgoing) return;
      const hangUpAt = call.answeredAt + this.settings.hold;
      if (now < hangUpAt) return this.timers.schedule(call, hangUpAt);
    }
    this.hangUp(call, Cause.normal, now);
  }

  hangUp(call: TrunkCall, cause: number, now: number): void {
    this.point.release(call.leg, cause, now);
    this.finish(call, now);
  }

  supervised(group: CircuitGroup<TrunkCall>, now: number): void {
    this.judge.review(this.byNumber.get(group.address.gateway)!, now, [group]);
  }

  /** The MSC Server may keep the RLC back until its Subtract is answered, which an outage of ours can prevent. */
  unanswered({ group, timeslot, releasedAt }: Leg<TrunkCall>, now: number): void {
    const { gateway } = this.byNumber.get(group.address.gateway)!;
    if (!gateway.wasUnreachableSince(releasedAt) && !this.host.hasMetIncident(releasedAt, now, true))
      this.note('unansweredRelease', group.describe(1 << timeslot));
  }

  counted(type: number, isSent: boolean): void {
    this.host.meter.message(type, isSent);
  }

  note(kind: TrunkNotice, detail: string): void {
    this.host.note(kind, detail);
  }

  isElsewhere(pointCode: number, cic: number): boolean {
    const isElsewhere = this.host.isInLayout(pointCode, cic);
    if (isElsewhere) this.note('otherWorkersCircuit', `CIC ${cic} of point code ${pointCode}`);
    return isElsewhere;
  }

  joined(gateway: { index: number }, { id, type }: Termination, context: Context, now: number): void {
    const call = type === 'tdm' ? this.gateways[gateway.index]?.callOn(pcmOf(id), id & 31) : undefined;
    if (!call) return;
    if (!call.context && call.leg.isOutgoing) this.host.observed('iamToAdd', now - call.startedAt);
    call.context = context;
    this.reuse(context);
  }

  /** Tells whether the context has a call that is still up. */
  holds(gateway: { index: number }, context: Context): boolean {
    return (this.gateways[gateway.index]?.callsIn(context).length ?? 0) > 0;
  }

  /** Tells whether the context's call ended in a restart of the MSC Server, which has not had the time to clear it. */
  awaitsRecovery({ openedAt, releasedAt }: Context, patience: number, now: number): boolean {
    const hasMet = (from: number, to: number): boolean => this.host.hasMetIncident(from, to, false);
    return hasMet(releasedAt ?? openedAt, (releasedAt ?? now) + patience) && hasMet(now - patience, now);
  }

  contextEnded(context: Context, end: ContextEnd, now: number): void {
    if (this.released.delete(context) && end === 'subtracted')
      this.host.observed('relToSubtract', now - context.releasedAt!);
  }

  /** The gateway's state has changed, or what the MSC Server knows of it. */
  serviceChanged(gateway: { index: number }, now: number, departed?: Departed): void {
    const circuits = this.gateways[gateway.index];
    if (!circuits || !this.settings.isJoined) return;
    this.judge.review(circuits, now);
    for (const { address, busy } of departed ? circuits.groups : []) {
      if ((departed!.pcm ?? address.pcm) !== address.pcm) continue;
      for (const timeslot of timeslotsIn(busy & departed!.mask)) {
        const call = circuits.callOn(address.pcm, timeslot);
        // The other half of a call that was routed back to us is hit too.
        for (const each of [call, ...(call?.context ? circuits.callsIn(call.context) : [])])
          if (each?.isAnswered && each.departure !== 'forced') this.depart(each, departed!, now);
      }
    }
  }

  private depart(call: TrunkCall, { method }: Departed, now: number): void {
    call.departure = method;
    call.departedAt = now;
    // We do not hang up meanwhile, so that the MSC Server has to.
    if (method === 'forced') this.timers.schedule(call, now + this.settings.blockWithin);
  }

  private seize(call: TrunkCall, group: CircuitGroup<TrunkCall>, timeslot: number): void {
    const { called, calling, natureOfAddress } = this.settings;
    const count = this.host.numberOf(this.attempts++);
    const iam =
      this.iam ??
      initialAddress({ called: numbered(called, count), calling: numbered(calling, count), natureOfAddress });
    call.seizures++;
    call.context = undefined;
    call.leg = this.point.seize(group, timeslot, iam, call);
  }

  /** The automatic repeat attempt of Q.764 2.8.1. */
  private repeat(call: TrunkCall): boolean {
    const { circuits, leg } = call;
    const avoided = (pcm: number): number =>
      circuits.inContexts(pcm) | (pcm === leg.group.address.pcm ? 1 << leg.timeslot : 0);
    const picked = call.seizures < MAX_SEIZURES ? circuits.pick(avoided) : undefined;
    if (!picked) return false;
    this.host.meter.count('repeats');
    this.seize(call, picked.group, picked.timeslot);
    return true;
  }

  private connect(call: TrunkCall, now: number): void {
    call.isAnswered = true;
    call.answeredAt = now;
    call.hasCrossedReport = call.circuits.gateway.service.changedAt >= call.startedAt;
    call.awaitsBearer = this.settings.isJoined && !call.findContext();
    call.hasBothHalves = call.context?.terminations[1]?.type === 'tdm';
    // A busy MSC Server may read our own answer late, so a call that it routed to us has until its normal release.
    const grace = call.leg.isOutgoing ? BEARER_GRACE_MS : this.settings.timeout;
    if (call.awaitsBearer) this.timers.schedule(call, now + grace);
    else if (call.leg.isOutgoing) this.timers.schedule(call, now + this.settings.hold);
  }

  private checkBearer(call: TrunkCall, now: number): void {
    call.awaitsBearer = false;
    if (call.findContext() || (call.context && !call.leg.isOutgoing) || this.isDisturbed(call, now, true)) return;
    this.host.meter.count('noBearer');
    this.note('noBearer', `${call.place} was in no context`);
  }

  /** A call that rings when the run ends has failed only if it has waited far longer than any that was answered. */
  private giveUp(call: TrunkCall, now: number): void {
    const waited = now - call.startedAt;
    this.point.release(call.leg, Cause.timerExpiry, now);
    if (!call.stopwatch && waited < Math.min(this.settings.timeout, 2 * this.longestAnswerMs))
      return this.finish(call, now);
    this.fail(call, 'timedOut', `${call.stopwatch ? 'did not ring' : 'was not answered'} in time`, now);
  }

  private fail(call: TrunkCall, kind: 'rejected' | 'timedOut', what: string, now: number, isFull = false): void {
    const isExpected = isFull || this.isDisturbed(call, now, true);
    if (call.stopwatch) this.host.meter.refused(call.stopwatch, kind, now, isExpected);
    this.count(call, kind, what, isExpected, now);
    this.finish(call, now);
  }

  private count(
    call: TrunkCall,
    kind: 'rejected' | 'timedOut' | 'cut',
    what: string,
    isOurs: boolean,
    now: number,
  ): void {
    const { meter } = this.host;
    meter.count(kind === 'cut' ? 'cut' : 'failed');
    if (isOurs) meter.count(kind === 'cut' ? 'expectedCuts' : 'expectedFailures');
    else meter.sample(kind === 'cut' ? 'unusable' : kind, what, call, now);
  }

  private finish(call: TrunkCall, now: number): void {
    const { context, leg, circuits } = call;
    this.timers.cancel(call);
    (leg.isOutgoing ? this.placed : this.taken).delete(call);
    // When the caller has gone, so has the call. When a called party has, the MSC Server may try another.
    const isLast = (): boolean => circuits.callsIn(context!).length === 0;
    if (
      context?.terminations.length &&
      !this.released.has(context) &&
      (leg.isOutgoing || (call.isAnswered && isLast()))
    ) {
      context.releasedAt = now;
      this.released.add(context);
    }
    if (leg.isOutgoing) this.host.meter.ended(now);
    call.done?.(now);
  }

  /** A context that has a new call is not left behind, unless that is the other half of a call that we have released. */
  private reuse(context: Context): void {
    if (context.releasedAt === undefined || context.terminations.length > 1) return;
    context.releasedAt = undefined;
    this.released.delete(context);
  }

  /** Tells whether an incident, error rate or pause of ours can explain a failure of the call. */
  private isDisturbed(call: TrunkCall, now: number, countsDepartures: boolean): boolean {
    const { context, leg, startedAt } = call;
    const { gateway } = call.circuits;
    const { service } = gateway;
    const since = startedAt - gateway.layer.settings.tMax;
    const mayEndElsewhere = this.hasTakenCalls && !call.hasBothHalves;
    if (gateway.wasUnreachableSince(since) || context?.hasLostBearer) return true;
    if (this.host.hasMetIncident(startedAt, now, mayEndElsewhere)) return true;
    if (!countsDepartures)
      return call.departure !== 'forced' && (call.hasCrossedReport || context?.isDisturbed === true);
    const isOut = service.outage !== undefined || !service.isInService(leg.group.address.pcm, leg.timeslot);
    return isOut || gateway.disturbedAt >= startedAt || service.changedAt >= startedAt - this.settings.blockWithin;
  }
}
