// The MSC Server's ISUP side. It routes each call back out on another circuit of the same gateway.
import { TrunkRoute, type CircuitGroup, type GroupAddress, type Leg } from '../../isup/circuit-group.js';
import { Cause, causeOf, forwarded, type IsupBody, type IsupMessage } from '../../isup/codec.js';
import { SignallingPoint, type IsupLink, type IsupUser, type LegEnd } from '../../isup/signalling-point.js';
import type { Script } from '../../mc/script.js';
import { entryOf } from '../../support/maps.js';
import type { Association } from '../association.js';
import type { Circuit, Group } from '../circuits.js';
import type { MscServer } from '../msc-server.js';
import { control, media, modify, SPEECH_CIRCUIT, subtract } from './call-requests.js';
import { Call, type CallKind } from './call.js';

/** The least values of T7 and T9. */
const ADDRESS_COMPLETE_MS = 20_000;
const ANSWER_MS = 90_000;
const MAX_SEIZURES = 4;
const ONE_WAY = media(control('sendOnly', [SPEECH_CIRCUIT]));
const BOTH_WAYS = media(control('sendReceive'));

/** One gateway's circuits, as the neighbours know them. */
class GatewayTrunks extends TrunkRoute<TransitCall> {
  association: Association | undefined = undefined;
  readonly byPcm = new Map<number, CircuitGroup<TransitCall>>();
  readonly inUse = (pcm: number): number => this.association!.circuits.group(pcm)?.busy ?? -1;

  circuitOf({ group, timeslot }: Pick<Leg<TransitCall>, 'group' | 'timeslot'>): Circuit {
    return { group: this.association!.circuits.group(group.address.pcm)!, timeslot };
  }
}

class TransitCall implements CallKind {
  readonly circuits = 1;
  private call!: Call;
  private outgoing: Leg<TransitCall> | undefined = undefined;
  /** Why the call is to be released, once it is. */
  private cause: number | undefined = undefined;
  private seizures = 0;

  constructor(
    private readonly point: SignallingPoint<TransitCall>,
    private readonly trunks: GatewayTrunks,
    private readonly incoming: Leg<TransitCall>,
    private iam: IsupBody | undefined,
  ) {}

  /** The outgoing circuit is added only after the far end has accepted it, so a dual seizure leaves nothing to undo. */
  *script(call: Call): Script {
    this.call = call;
    const { point, incoming } = this;
    const ids = [(yield* call.add('reserve-circuit', call.circuit(0), [ONE_WAY, call.arm()])).id];
    this.dial();
    if (yield* this.goesOn(() => this.outgoing!.state !== 'seized', ADDRESS_COMPLETE_MS)) {
      this.iam = undefined;
      ids.push((yield* call.add('reserve-circuit', call.circuit(1), [ONE_WAY, call.arm()])).id);
      if (this.cause === undefined) point.alert(incoming);
    }
    if (yield* this.goesOn(() => this.outgoing!.state === 'answered', ANSWER_MS)) {
      yield* call.step('change-through-connection', { commands: ids.map((id) => modify(id, BOTH_WAYS)) });
      if (this.cause === undefined) point.answer(incoming);
    }
    yield* this.goesOn(() => false, Infinity);
    yield* call.release(ids.map(subtract));
  }

  progressed(now: number): void {
    this.call.wake(now);
  }

  ended(how: LegEnd, message: IsupMessage | undefined, now: number): void {
    if (how === 'repeat') {
      this.call.giveBack();
      this.dial();
    } else {
      this.cause ??= message ? causeOf(message) : Cause.temporaryFailure;
    }
    this.call.wake(now);
  }

  /** The circuits are free only when the gateway has let go of them. */
  released(now: number): void {
    for (const leg of [this.incoming, this.outgoing])
      if (leg) this.point.release(leg, this.cause ?? Cause.temporaryFailure, now);
  }

  private dial(): void {
    const { trunks } = this;
    if (this.cause !== undefined) return;
    const picked = this.seizures++ < MAX_SEIZURES ? trunks.pick(trunks.inUse) : undefined;
    if (!picked) return void (this.cause = Cause.noCircuit);
    this.call.take(trunks.circuitOf(picked));
    this.outgoing = this.point.seize(picked.group, picked.timeslot, this.iam!, this);
  }

  private *goesOn(isMet: () => boolean, timeout: number): Script<boolean> {
    if (!(yield* this.call.until(() => this.cause !== undefined || isMet(), timeout))) this.cause = Cause.timerExpiry;
    return this.cause === undefined;
  }
}

export class Transit implements IsupUser<TransitCall> {
  readonly point: SignallingPoint<TransitCall>;
  private readonly byNumber = new Map<number, GatewayTrunks>();
  private readonly byName = new Map<string, GatewayTrunks>();

  /** `nameOf` gives the `midKey` of a gateway. Its circuits are blocked until it has registered. */
  constructor(
    server: MscServer,
    link: IsupLink,
    ownPointCode: number,
    groups: Iterable<GroupAddress>,
    nameOf: (gateway: number) => string,
  ) {
    this.point = new SignallingPoint(link, server.layer.timers, this);
    for (const address of groups) {
      const trunks = entryOf(this.byNumber, address.gateway, () => new GatewayTrunks());
      const group = this.point.addGroup(address, ownPointCode > address.pointCode);
      group.locallyBlocked = address.timeslots;
      trunks.groups.push(group);
      trunks.byPcm.set(address.pcm, group);
    }
    for (const [gateway, trunks] of this.byNumber) this.byName.set(nameOf(gateway), trunks);
    server.neighbours = this;
  }

  /** Tells whether the server takes another call. One that it does not take is released as congestion. */
  admits: (association: Association, now: number) => boolean = (association) => association.admitsCall();

  /** Blocks and unblocks a group's circuits to match their state (TS 23.205 10.1 and 10.2). */
  publish(association: Association, { pcm, unblocked }: Group, now: number): void {
    const trunks = this.byName.get(association.name);
    const group = trunks?.byPcm.get(pcm);
    if (!trunks || !group) return;
    trunks.association = association;
    this.point.setBlocked(group, ~unblocked, now);
  }

  incoming(leg: Leg<TransitCall>, iam: IsupMessage, now: number): void {
    const trunks = this.byNumber.get(leg.group.address.gateway)!;
    const association = trunks.association!;
    const circuit = trunks.circuitOf(leg);
    const isTaken = (circuit.group.busy & (1 << leg.timeslot)) !== 0;
    if (isTaken || !association.isUsable || !this.admits(association, now)) {
      association.emit('callsRefused', now);
      const cause = isTaken
        ? Cause.circuitUnavailable
        : association.isUsable
          ? Cause.congestion
          : Cause.temporaryFailure;
      return this.point.release(leg, cause, now);
    }
    const call = (leg.call = new TransitCall(this.point, trunks, leg, forwarded(iam)));
    Call.startOn(association, [circuit], call, now, now, (at) => call.released(at));
  }

  progressed(call: TransitCall, _: IsupMessage, now: number): void {
    call.progressed(now);
  }

  ended(call: TransitCall, _: Leg<TransitCall>, how: LegEnd, message: IsupMessage | undefined, now: number): void {
    call.ended(how, message, now);
  }
}
