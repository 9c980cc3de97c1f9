import type { Codec } from '../h248/codec.js';
import { ErrorCode } from '../h248/error-codes.js';
import type { ActionRequest, TransactionResult } from '../h248/model/message.js';
import { formatMid, midKey, sameMid, type Mid } from '../h248/model/mid.js';
import type { ErrorDescriptor, Parameter } from '../h248/model/values.js';
import { procedureOf } from '../mc/procedure-names.js';
import { mscProcedureOf } from '../mc/service-changes.js';
import { takeWaiter, type Waiter } from '../mc/user-procedure.js';
import { sameAddress, type Address } from '../support/address.js';
import { encodeRequest, Exchange, type Circumstances, type Replied, type Request } from '../transaction/exchange.js';
import { LossyLink, type Server } from '../transaction/impairment.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Account } from '../transaction/limits.js';
import { receive, type Endpoint } from '../transaction/receive.js';
import { Requester } from '../transaction/requester.js';
import { Responder, type Executor, type IncomingRequest } from '../transaction/responder.js';
import { Sender, type Link, type LinkEvent, type Route } from '../transaction/route.js';
import { executeActions } from './commands/execute.js';
import type { AfterReply, FailedCommand } from './commands/scope.js';
import { AuditWatch } from './control/audit-watch.js';
import { Control } from './control/control.js';
import { isBoot, type Opening } from './control/registration.js';
import type { Fleet, FleetHost } from './fleet.js';
import type { Equipment } from './settings.js';
import { Connections, type ContextEnd, type ContextObserver } from './state/connections.js';
import { detect, restartSupervision } from './state/detection.js';
import { ServiceState, type Departed } from './state/service-state.js';
import type { Context, Termination } from './state/termination.js';

/** Follows what the MSC Server has the gateways do. */
export interface CommandObserver extends ContextObserver {
  contextEnded(gateway: Gateway, context: Context, end: ContextEnd): void;
  /** The gateway's service state or link has changed, or what the MSC Server knows of them. */
  serviceChanged?(gateway: Gateway, now: number, departed: Departed | undefined): void;
  /** A command has failed, and has ended its transaction. */
  commandFailed(gateway: Gateway, procedure: string, failed: FailedCommand, now: number): void;
  /** The gateway has refused a whole request. `error` is undefined if the `answer` settings or a procedure caused the refusal. */
  requestRefused(
    gateway: Gateway,
    procedure: string,
    actions: ActionRequest[],
    error: ErrorDescriptor | undefined,
    now: number,
  ): void;
}

export interface GatewayHost extends FleetHost {
  readonly observer?: CommandObserver;
  /** Is called whenever `gateway.control.isRegistered` may have changed. */
  registrationChanged(gateway: Gateway, now: number): void;
}

/** An MSC Server that has sent requests to one gateway. Each MID has its own reply cache. */
export class ControllerPeer implements Executor, Server {
  readonly responder: Responder;
  readonly account: Account;
  private readonly key: string;

  constructor(
    private readonly gateway: Gateway,
    readonly mid: Mid,
  ) {
    this.account = gateway.connections.account;
    this.responder = new Responder(gateway.layer, this, this.account);
    this.key = midKey(mid);
  }

  execute(request: IncomingRequest, now: number): void {
    this.gateway.fleet.admission.admit(this, request, now);
  }

  serve(request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void {
    this.gateway.serve(this.key, request, refusal, now);
  }
}

/** The state of a gateway when it sent a request. One object takes far less memory than closures would. */
class AsSent implements Circumstances {
  readonly gateway: Mid;
  private readonly association: number;
  private readonly wasAway: boolean;
  /** How often the link had been cut, or -1 if it was cut then. */
  private readonly cuts: number;

  constructor(
    private readonly owner: Gateway,
    private readonly procedure: string,
  ) {
    this.gateway = owner.sender.mid;
    this.association = owner.control.association;
    this.wasAway = owner.service.outage !== undefined;
    this.cuts = owner.link.isCut ? -1 : owner.link.cuts;
  }

  wasLinkCut(): boolean {
    return this.owner.link.cuts !== this.cuts;
  }

  explains(error: ErrorDescriptor, now: number): boolean {
    return this.owner.control.refused(this.procedure, error, this.association, this.wasAway, now);
  }

  /** Silence on an association that has been opened anew since says nothing about the present one. */
  unanswered(now: number): void {
    const { control } = this.owner;
    if (control.association === this.association) control.lose(now);
  }
}

/** This is enough for a primary, its secondaries and a few redirections. Beyond it the oldest peer is forgotten. */
const MAX_CONTROLLERS = 8;

/** One emulated media gateway. */
export class Gateway implements Endpoint {
  readonly layer: TransactionLayer;
  readonly link: LossyLink;
  readonly sender: Sender;
  readonly requester: Requester;
  readonly control: Control;
  readonly service: ServiceState;
  readonly connections: Connections;
  readonly auditWatch: AuditWatch;
  /** When the gateway last cut a call short, or refused a request because of `answer.errorRate`. */
  disturbedAt = -Infinity;
  /** The user's procedures that are waiting for a request. */
  waiters: Set<Waiter> | undefined = undefined;
  /** When the gateway first registered. */
  registeredAt = Infinity;
  /** The first registration was a warm boot, so the MSC Server may believe that the calls of an earlier run still exist. */
  mayHaveOlderCalls = false;
  /** When the gateway last registered again, after a boot, a lost link or a lost MSC Server. */
  private returnedAt = -Infinity;
  /** The MID in the last message, and where that came from. */
  private peerMid: Mid | undefined = undefined;
  private peerAddress: Address | undefined = undefined;
  private controllerPeers: ControllerPeer[] = [];
  private latest: ControllerPeer | undefined = undefined;

  constructor(
    readonly fleet: Fleet<GatewayHost>,
    /** The gateway's position among those of its thread. */
    readonly index: number,
    mid: Mid,
    link: Link,
    lastTransactionId: number,
    readonly equipment: Equipment = fleet.settings,
  ) {
    this.layer = fleet.layer;
    this.link = new LossyLink(link, fleet.settings.answer.loss, fleet.layer.random);
    this.sender = new Sender(mid, this.link, lastTransactionId);
    this.connections = new Connections(this);
    this.requester = new Requester(fleet.layer, this.connections.account);
    this.control = new Control(this);
    this.service = new ServiceState(this);
    this.auditWatch = new AuditWatch(fleet);
  }

  receive(bytes: Uint8Array, from: Address, now: number): void {
    if (!this.link.passes()) return;
    const { keptRoot } = this.connections;
    if (keptRoot) restartSupervision(this, keptRoot, now);
    receive(this, bytes, from, now);
  }

  /** Lets signals raise events without importing detection.ts, which imports them. */
  detect(termination: Termination, name: string, parameters: Parameter[], now: number): void {
    detect(this, termination, name, parameters, now);
  }

  registrationChanged(now: number): void {
    this.fleet.host.registrationChanged(this, now);
  }

  serviceChanged(now: number, departed?: Departed): void {
    this.fleet.host.observer?.serviceChanged?.(this, now, departed);
  }

  linkChanged({ kind, peer }: LinkEvent, now: number): void {
    if (kind === 'down') this.control.linkLost(peer, now);
    if (kind === 'up') this.control.linkUp(peer, now);
  }

  /** Sends a request to the MSC Server. The gateway must be registered. Latency is measured from `plannedAt`. */
  request(request: Request, now: number, done: Replied, plannedAt = now): void {
    const { control, fleet, layer } = this;
    const route = control.route!;
    const actions = encodeRequest(layer, route, request, now, done);
    if (!actions) return;
    const measurement = fleet.host.meter.begin(request.procedure, plannedAt, now, this.index);
    const exchange = new Exchange(layer, route, request, measurement, new AsSent(this, request.procedure), done);
    const id = this.requester.send(route, actions, exchange, now);
    measurement.sentAs?.(route, id, actions);
  }

  /** Forgets what a cold boot loses. The service state of circuits depends on the lines, so it stays. */
  reset(): void {
    this.connections.clear();
    for (const { responder } of this.controllerPeers) responder.forget();
  }

  /** A control association has opened, and the MSC Server now takes the gateway to be in service. */
  registered(opening: Opening, now: number): void {
    if (this.registeredAt < Infinity) {
      this.returnedAt = now;
    } else {
      this.registeredAt = now;
      this.mayHaveOlderCalls = opening !== 'register';
    }
    if (isBoot(opening)) this.auditWatch.registered(now);
    this.service.repeatOutage(now);
    this.serviceChanged(now);
  }

  /** Tells whether the MSC Server may have been unable to reach the gateway at any time since then. */
  wasUnreachableSince(time: number): boolean {
    const { control, fleet } = this;
    return !control.isReady || fleet.isUnreliable || Math.max(this.returnedAt, fleet.resumedAt) >= time;
  }

  /**
   * Tells whether our own incident, loss or pause may have made the MSC Server lose track of a context. The context's
   * Add may have been sent up to T-MAX before it arrived.
   */
  hasDisturbed({ isDisturbed, openedAt }: Context): boolean {
    return isDisturbed || this.wasUnreachableSince(openedAt - this.layer.settings.tMax);
  }

  /** A node keeps one MID for the whole control association (H.248.1 8.3). */
  heardFrom(peer: Mid, from: Address): void {
    const { peerMid, peerAddress, layer, sender } = this;
    if (peerMid && sameMid(peerMid, peer)) return;
    if (sameMid(sender.mid, peer)) layer.notices.note('otherMid', `the gateway's own, ${formatMid(peer)}`);
    else if (peerMid && sameAddress(peerAddress!, from))
      layer.notices.note('otherMid', `${formatMid(peer)} after ${formatMid(peerMid)}`);
    this.peerMid = peer;
    this.peerAddress = from;
  }

  isForeign({ ip }: Address): boolean {
    return ![this.control.route?.peer, ...this.fleet.host.controllers].some((known) => known?.ip === ip);
  }

  codecFor(received: Codec): Codec {
    const own = this.fleet.codec;
    return (own.encoding === 'ber') === (received.encoding === 'ber') ? own : received;
  }

  requesterFor(): Requester {
    return this.requester;
  }

  responderFor(peer: Mid): Responder {
    if (!this.latest || !sameMid(this.latest.mid, peer)) this.latest = this.controllerPeerAt(peer);
    return this.latest.responder;
  }

  /** Executes a request from the MSC Server whose MID has the key `sender`, or answers it with `refusal`. */
  serve(sender: string, request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void {
    const { actions, route, receivedAt } = request;
    const procedure = procedureOf(actions, mscProcedureOf);
    const after: AfterReply = { effects: [], isWithReply: false, failed: undefined, work: 0 };
    const error = refusal ?? this.stateError(procedure, route);
    const waiter = this.waiters && !error ? takeWaiter(this.waiters, actions) : undefined;
    const chosen = waiter?.answer(actions);
    const result: TransactionResult = error
      ? { error }
      : (chosen ?? {
          actions: executeActions(this, actions, { midKey: sender, peer: route.peer, receivedAt }, after, now),
        });
    if (procedure.startsWith('audit')) this.auditWatch.audited(procedure === 'audit-root', receivedAt);
    if (procedure === 'arm-events') this.fleet.provokedAt = now;
    const agreed = this.control.route?.version;
    if (route.version !== agreed && this.control.isReady)
      this.layer.notices.note('otherVersion', `a request in version ${route.version}, where ${agreed} was agreed`);
    if (after.isWithReply) this.layer.outbox.hold();
    request.respond(result, now);
    const { meter, observer } = this.fleet.host;
    meter.served(procedure, request, result, this.index);
    if (refusal ?? chosen) this.disturbedAt = now;
    if (error ?? chosen) observer?.requestRefused(this, procedure, actions, refusal ? undefined : error, now);
    if (after.failed) observer?.commandFailed(this, procedure, after.failed, now);
    for (const effect of after.effects) effect();
    if (after.isWithReply) this.layer.outbox.release();
    waiter?.answered(actions, result, now);
  }

  private controllerPeerAt(peer: Mid): ControllerPeer {
    let controller = this.controllerPeers.find(({ mid }) => sameMid(mid, peer));
    if (!controller)
      this.controllerPeers = [
        ...this.controllerPeers.slice(1 - MAX_CONTROLLERS),
        (controller = new ControllerPeer(this, peer)),
      ];
    return controller;
  }

  private stateError(procedure: string, { peer, version }: Route): ErrorDescriptor | undefined {
    if (version > this.equipment.version) return { code: ErrorCode.versionNotSupported };
    if (this.control.hasLeft(peer)) return { code: ErrorCode.notAuthorised };
    return this.control.route || procedure === 'ordered-re-register' ? undefined : { code: ErrorCode.notRegistered };
  }
}
