import type { ActionRequest } from '../h248/model/message.js';
import { midKey, type Mid } from '../h248/model/mid.js';
import { isRoot, ROOT, type TerminationId } from '../h248/model/termination-id.js';
import type { CallMeter } from '../mc/call-meter.js';
import { DelayedChanges, gatewayProcedureOf } from '../mc/service-changes.js';
import type { Trunks } from '../mc/trunks.js';
import type { Waiter } from '../mc/user-procedure.js';
import type { Address } from '../support/address.js';
import { encodeRequest, Exchange, type Replied, type Request } from '../transaction/exchange.js';
import type { Admission, Server } from '../transaction/impairment.js';
import type { Account } from '../transaction/limits.js';
import type { Meter } from '../transaction/measurement.js';
import { Requester } from '../transaction/requester.js';
import { Responder } from '../transaction/responder.js';
import type { Route } from '../transaction/route.js';
import { TRANSITIONS, type Availability, type Indication } from './availability.js';
import type { Call } from './calls/call.js';
import { CircuitStates, type Group } from './circuits.js';
import type { MscCounts, MscEvent, MscEventKind } from './events.js';
import { Resync } from './resync.js';
import { Supervision, type Supervisor } from './supervision.js';

function isBoot(actions: ActionRequest[]): boolean {
  const command = actions[0]?.commands[0];
  if (command?.kind !== 'serviceChange' || !command.terminations.some(isRoot)) return false;
  const procedure = gatewayProcedureOf(command.services);
  return procedure === 'register' || procedure === 'warm-register';
}

/** The exchanges at the far ends of the circuits. */
export interface Neighbours {
  /** The circuits of the group that they may seize have changed. */
  publish(association: Association, group: Group, now: number): void;
}

/** The parts of the MSC Server that an association uses. */
export interface AssociationOwner extends Supervisor {
  readonly admission: Admission;
  readonly meter: Meter;
  readonly callMeter: CallMeter;
  readonly counts: MscCounts;
  readonly peers: { move(association: Association, to: Address): void } | undefined;
  readonly neighbours: Neighbours | undefined;
  calls: number;
  emit(event: MscEvent): void;
  handlerFor(association: Association): Server;
  newRequestId(): number;
  trunksOf(name: string): Trunks;
  welcome(association: Association, now: number): void;
}

/** The MSC Server's control association with one gateway, and all that it knows of it. */
export class Association {
  readonly name: string;
  readonly responder: Responder;
  readonly requester: Requester;
  readonly circuits: CircuitStates;
  readonly resync: Resync;
  readonly supervision: Supervision;
  /** The calls, by the RequestID of their events. */
  calls = new Map<number, Call>();
  availability: Availability = 'unregistered';
  /** The route of requests, in the agreed version. It leads to `signallingAddress`, or else to where the gateway last wrote from. */
  route: Route | undefined = undefined;
  signallingAddress: Address | undefined = undefined;
  /** The user's procedures that are waiting for a request. */
  waiters: Set<Waiter> | undefined = undefined;
  readonly delays: DelayedChanges;
  /** The gateway has announced a restart whose ServiceChangeDelay is still running. */
  isStarting = false;
  /** ROOT as the gateway itself spells it. */
  root: TerminationId = ROOT;
  /**
   * Increases whenever the gateway announces itself or the MSC Server restarts. Timeouts from an earlier epoch are
   * ignored.
   */
  epoch = 0;
  /** Increases whenever the two sides may have come to disagree on the contexts. */
  doubts = 0;
  /** This is false from a cold boot until the next call. */
  mayHaveContexts = false;
  lastRequestAt = -Infinity;
  /** The percentage of calls that the gateway has asked to be spared with chp/mgcon, until it reports or boots again. */
  reduction = 0;
  private sparedPercent = 0;
  /** What the association itself is charged with. */
  bytes = 0;
  /** The gateway's position in the order of first registration. */
  index: number | undefined = undefined;

  constructor(
    readonly server: AssociationOwner,
    readonly mid: Mid,
    /** What the gateway has used of the thread's limits. Unexpected gateways share it with the others from their address. */
    readonly account: Account,
  ) {
    const name = (this.name = midKey(mid));
    const { layer, admission } = server;
    const handler = server.handlerFor(this);
    this.responder = new Responder(
      layer,
      {
        execute: (request, now) => admission.admit(handler, request, now),
        isBoot,
      },
      account,
    );
    this.delays = new DelayedChanges(layer, account);
    this.requester = new Requester(layer, account);
    this.circuits = new CircuitStates(server.trunksOf(name), (kind, pcm, count, now) => {
      this.emit(kind, now, `TDM_${pcm}`, count);
      server.neighbours?.publish(this, this.circuits.group(pcm)!, now);
    });
    this.resync = new Resync(this);
    this.supervision = new Supervision(this);
  }

  /** New calls may be set up. */
  get isUsable(): boolean {
    return this.availability === 'available' && !this.isStarting && !this.resync.tasks.has('releaseAll');
  }

  /** Tells whether the next call may go to the gateway. The calls that congestion blocks are evenly spaced. */
  admitsCall(): boolean {
    if ((this.sparedPercent += this.reduction) < 100) return true;
    this.sparedPercent -= 100;
    return false;
  }

  emit(kind: MscEventKind, now: number, detail?: string, count = 1): void {
    this.server.emit({ kind, at: now, gateway: this.name, detail, count });
  }

  indicate(indication: Indication, now: number): void {
    const before = this.availability;
    const after = (this.availability = TRANSITIONS[before][indication] ?? before);
    if (before === 'available' && after !== 'available') this.emit('gatewayUnavailable', now, after);
    if (before !== 'available' && after === 'available') {
      this.emit('gatewayAvailable', now, indication);
      // Reports and replies may have been lost meanwhile.
      this.circuits.doubt(false);
      this.doubtContexts();
    }
    this.publish(now);
    this.resync.resume(now);
  }

  publish(now: number, group?: Group): void {
    this.circuits.publish(this.isUsable, now, group && [group]);
  }

  doubtContexts(): void {
    this.doubts++;
    if (this.mayHaveContexts) this.resync.tasks.add('checkContexts');
  }

  /** Ends every call without signalling, because one side has lost its contexts. */
  dropCalls(cause: string, now: number): void {
    if (this.calls.size > 0) for (const call of this.calls.values()) call.drop(cause, now);
  }

  callIn(contextId: number): Call | undefined {
    for (const call of this.calls.values()) if (call.contexts.has(contextId)) return call;
    return undefined;
  }

  /**
   * Handles a restart of the MSC Server (10.4). It has lost its calls and circuit states, and waits Tw for a sign from
   * the gateway.
   */
  restart(now: number): void {
    if (this.availability === 'unregistered') return;
    const { resync, server } = this;
    this.epoch++;
    resync.abandon();
    resync.tasks.add('announceRestart').add('releaseAll');
    if (server.settings.armEvents) resync.tasks.add('armEvents');
    this.circuits.doubt(true);
    this.indicate('ownRestart', now);
    this.dropCalls('the MSC Server restarted', now);
    this.requester.endAll(now);
    this.supervision.restart(server.settings.tw, now);
  }

  /** Handles a lost connection (10.1, case 1). The calls stay, but open requests are abandoned. */
  linkLost(now: number): void {
    this.indicate('linkLost', now);
    this.requester.abandon(now);
  }

  /** Sends a request. On UDP, no answer for T-MAX is the only sign of a lost link. */
  request(request: Request, now: number, done: Replied, plannedAt = now): void {
    const { epoch } = this;
    const settle: Replied = (reply, at) => {
      if (!reply && epoch === this.epoch) this.indicate('linkLost', at);
      done(reply, at);
    };
    this.send(request, now, settle, plannedAt);
  }

  /** Sends a request, and leaves it to the caller to decide what a timeout means. */
  send(request: Request, now: number, done: Replied, plannedAt = now): void {
    const route = this.route!;
    const { meter, link, layer } = this.server;
    const actions = encodeRequest(layer, route, request, now, done);
    if (!actions) return;
    const measurement = meter.begin(request.procedure, plannedAt, now, this.index);
    const circumstances = { gateway: this.mid, wasLinkCut: link.watch() };
    const exchange = new Exchange(layer, route, request, measurement, circumstances, done);
    const id = this.requester.send(route, actions, exchange, now);
    measurement.sentAs?.(route, id, actions);
  }
}
