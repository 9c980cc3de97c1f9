import { errorName } from '../../h248/error-codes.js';
import type { ServiceChangeResult } from '../../h248/model/commands.js';
import { formatMid, type Mid, type ServiceChangeAddress } from '../../h248/model/mid.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { covers, sameAddress, type Address } from '../../support/address.js';
import type { LossyLink } from '../../transaction/impairment.js';
import type { TransactionLayer } from '../../transaction/layer.js';
import type { Requester } from '../../transaction/requester.js';
import type { Route, Sender } from '../../transaction/route.js';
import { timerFor, type Timer } from '../../transaction/timers.js';
import type { Fleet } from '../fleet.js';
import type { Equipment } from '../settings.js';
import { isBoot, Registration, type Opening } from './registration.js';

/** The parts of a gateway that its control association uses. */
interface ControlOwner {
  readonly fleet: Fleet;
  readonly layer: TransactionLayer;
  readonly equipment: Equipment;
  readonly index: number;
  readonly link: LossyLink;
  readonly sender: Sender;
  readonly requester: Requester;
  readonly service: { readonly outage: unknown };
  reset(): void;
  registered(opening: Opening, now: number): void;
  registrationChanged(now: number): void;
}

type Done = (now: number) => void;

/** With these errors an MSC Server says that it does not know the gateway. */
const NOT_KNOWN = [402, 504, 505, 507];

/** A gateway's control association: which MSC Server it has, and how it gets one (TS 23.205 10.2 to 10.6). */
export class Control {
  /** The route to the MSC Server, in the agreed version. It survives a lost link, but not a boot. */
  route: Route | undefined = undefined;
  /** Numbers the control associations, so that a late reply or timeout from an earlier one can be recognised. */
  association = 0;
  /** Where the gateway registered. The route leads elsewhere if the reply gave a signalling address. */
  controller: Address | undefined = undefined;
  /** The last finished registration succeeded, and the MSC Server has not been lost since. */
  isRegistered = false;
  /** Counts the registrations under way. A storm may start one before the last has ended. */
  private open = 0;
  private started = 0;
  private lastSettled = 0;
  private opening: Opening = 'register';
  private previousController: Address | undefined = undefined;
  /** The route's connection was lost, and the gateway has not registered since. */
  private awaitsLink = false;
  private retry: Timer | undefined = undefined;
  /** How often the gateway had cut its own link when it last registered. */
  private cuts = 0;

  constructor(readonly gateway: ControlOwner) {}

  /** The gateway has an MSC Server that it can reach, and is not in the middle of registering. */
  get isReady(): boolean {
    return this.isRegistered && this.open === 0 && !this.gateway.link.isCut;
  }

  /** Registers after a boot (10.3). A cold boot loses every context. */
  boot(opening: 'register' | 'warm-register', plannedAt: number, now: number, done?: Done): void {
    if (opening === 'register') this.gateway.reset();
    this.route = undefined;
    this.association++;
    this.search(opening, this.gateway.fleet.host.controllers, plannedAt, now, done);
  }

  /** Sends Communication Up to the last MSC Server (10.2), and fails over to the others if that one does not answer. */
  reconnect(plannedAt: number, now: number, done?: Done): void {
    if (!this.route) return this.search(this.opening, this.gateway.fleet.host.controllers, plannedAt, now, done);
    this.search('communication-up', [this.controller!, ...this.others()], plannedAt, now, done);
  }

  /** Registers with the MSC Server that `mid` names, or with `fallback` if there is no usable name (10.5, 10.6). */
  reregister(mid: Mid | undefined, fallback: Address, now: number, done?: Done): void {
    const register = (address: Address, at: number): void =>
      this.search('re-register', [address, ...this.others(address)], at, at, done);
    if (mid) this.follow(mid, fallback, now, register);
    else register(fallback, now);
  }

  /** Follows the reply to Restoration, which can give a signalling address or name another MSC Server (10.3). */
  restored({ address, mgcIdToTry }: ServiceChangeResult, now: number): void {
    const { route, association } = this;
    if (!route || !this.isReady) return;
    if (!mgcIdToTry) return address && this.useSignallingAddress(route, address, now);
    this.follow(mgcIdToTry, route.peer, now, (other, at) => {
      if (other !== route.peer && this.association === association)
        this.search('warm-register', [other, ...this.others(other)], at, at);
    });
  }

  /** A request went unanswered for T-MAX, so the MSC Server counts as failed (H.248.1 11.5). */
  lose(now: number): void {
    if (!this.isReady || !this.gateway.fleet.isPersistent) return;
    this.setRegistered(false, now);
    this.reconnect(now, now);
  }

  /**
   * Handles an error reply to a request sent in `association`, and returns whether the error is expected. `wasAway`
   * means that the gateway was out of service when it asked. If the MSC Server no longer knows it, the gateway
   * registers again.
   */
  refused(procedure: string, error: ErrorDescriptor, association: number, wasAway: boolean, now: number): boolean {
    const { layer, fleet, service } = this.gateway;
    const isCurrent = association === this.association && this.open === 0;
    const isAway = wasAway || service.outage !== undefined || !isCurrent;
    const isExpected = isAway && layer.settings.expectedErrors.gatewayAway.includes(error.code);
    if (!NOT_KNOWN.includes(error.code)) return isExpected;
    if (isCurrent && this.isRegistered) {
      this.setRegistered(false, now);
      if (fleet.isPersistent) this.retryLater(true, now);
    }
    return isExpected || this.forgotten(procedure, error, now);
  }

  /** Returns whether an error reply to Communication Up is expected. It can be, if the gateway had cut its own link. */
  refusedReturn(error: ErrorDescriptor, now: number): boolean {
    const { link, layer } = this.gateway;
    if (!NOT_KNOWN.includes(error.code)) return false;
    if (link.cuts === this.cuts) return this.forgotten('communication-up', error, now);
    return layer.settings.expectedErrors.gatewayAway.includes(error.code);
  }

  /** The MSC Server is going out of service. With no other to turn to, the gateway waits for it to come back. */
  failOver(now: number): void {
    const others = this.others();
    if (others.length > 0) this.search('failover', others, now, now);
  }

  /** Handles a lost connection (10.1, case 1). The gateway reconnects, and fails over if that takes longer than T-MAX. */
  linkLost(peer: Address, now: number): void {
    const { route, gateway } = this;
    const isOwn = route !== undefined && covers(peer, route.peer);
    if (isOwn) {
      this.awaitsLink = true;
      this.setRegistered(false, now);
      gateway.link.connect(route.peer);
    }
    gateway.requester.abandon(now, peer);
    if (isOwn && this.open === 0 && gateway.fleet.isPersistent)
      this.retryAt(now + gateway.layer.settings.tMax, (at) => this.failOver(at));
  }

  /** Sends Communication Up when the connection is back (10.2, case 1), unless a registration is already under way. */
  linkUp(peer: Address, now: number): void {
    if (this.awaitsLink && this.open === 0 && this.route && covers(peer, this.route.peer)) this.reconnect(now, now);
  }

  cutLink(): void {
    this.gateway.link.cut();
    this.cancelRetry();
  }

  restoreLink(now: number): void {
    this.gateway.link.restore();
    this.reconnect(now, now);
  }

  /** An MSC Server that the gateway has left for another may not command it. */
  hasLeft(peer: Address): boolean {
    if (!this.route || sameAddress(peer, this.route.peer) || sameAddress(peer, this.controller!)) return false;
    return [this.previousController, ...this.gateway.fleet.host.controllers].some(
      (other) => other && sameAddress(other, peer),
    );
  }

  succeeded(
    registration: Registration,
    version: number,
    signalling: ServiceChangeAddress | undefined,
    now: number,
  ): void {
    const { gateway } = this;
    const { peer, serial, opening, done } = registration;
    if (serial > this.lastSettled) {
      this.lastSettled = serial;
      const isSamePeer = this.controller !== undefined && sameAddress(peer, this.controller);
      if (!isSamePeer) this.previousController = this.controller;
      this.controller = peer;
      this.awaitsLink = false;
      this.cuts = gateway.link.cuts;
      // A boot that began after this registration has no association until its own reply comes.
      if (serial === this.started || !isBoot(this.opening)) {
        const kept = opening === 'communication-up' && isSamePeer ? this.route?.peer : undefined;
        this.route = gateway.sender.routeTo(kept ?? peer, gateway.fleet.codec, version);
        this.association++;
        if (signalling) this.useSignallingAddress(this.route, signalling, now);
      }
      this.setRegistered(true, now);
    }
    this.end(registration);
    if (this.isReady) gateway.registered(opening, now);
    done?.(now);
  }

  failed(registration: Registration, wasRefused: boolean, now: number): void {
    const { fleet, link } = this.gateway;
    const { serial, done } = registration;
    if (serial > this.lastSettled) {
      this.lastSettled = serial;
      this.setRegistered(false, now);
    }
    this.end(registration);
    if (serial === this.started && fleet.isPersistent && !link.isCut) this.retryLater(wasRefused, now);
    done?.(now);
  }

  /**
   * Notes that the MSC Server has forgotten the gateway, unless our own pause explains that. Returns whether it is
   * excused.
   */
  private forgotten(procedure: string, { code }: ErrorDescriptor, now: number): boolean {
    const { layer, fleet, sender } = this.gateway;
    if (now < fleet.resumedAt + layer.settings.longTimer) return true;
    layer.notices.note('forgottenGateway', `${procedure} from ${formatMid(sender.mid)} got ${errorName(code)}`);
    return layer.settings.waived['forgotten-gateway'] !== undefined;
  }

  private search(opening: Opening, candidates: readonly Address[], plannedAt: number, now: number, done?: Done): void {
    this.cancelRetry();
    // A boot that has not been accepted yet must still be the next thing that the MSC Server hears.
    if (isBoot(opening) || this.route) this.opening = opening;
    const { fleet } = this.gateway;
    const registration = fleet.spareRegistrations.take() ?? new Registration();
    this.open++;
    fleet.unfinished++;
    registration.prepare(this, ++this.started, opening, candidates, done);
    registration.tryNext(plannedAt, now);
  }

  /** Returns the registration to its pool. It must not be used afterwards. */
  private end(registration: Registration): void {
    const { fleet } = this.gateway;
    this.open--;
    fleet.unfinished--;
    fleet.spareRegistrations.keep(registration);
  }

  /** An MSC Server that refuses Communication Up has forgotten the gateway, which then registers anew. */
  private retryLater(wasRefused: boolean, now: number): void {
    const plannedAt = this.gateway.fleet.retryTime(now);
    this.retryAt(plannedAt, (at) => {
      if (wasRefused && this.route) this.boot('warm-register', plannedAt, at);
      else this.reconnect(plannedAt, at);
    });
  }

  private retryAt(plannedAt: number, retry: Done): void {
    const { fleet } = this.gateway;
    this.cancelRetry();
    fleet.unfinished++;
    this.retry = timerFor((at) => {
      this.cancelRetry();
      if (fleet.isPersistent) retry(at);
    });
    fleet.layer.timers.schedule(this.retry, plannedAt);
  }

  private cancelRetry(): void {
    if (!this.retry) return;
    this.gateway.layer.timers.cancel(this.retry);
    this.gateway.fleet.unfinished--;
    this.retry = undefined;
  }

  private setRegistered(isRegistered: boolean, now: number): void {
    this.isRegistered = isRegistered;
    this.gateway.registrationChanged(now);
  }

  private others(than: Address | undefined = this.controller): Address[] {
    return this.gateway.fleet.host.controllers.filter((address) => !than || !sameAddress(address, than));
  }

  private useSignallingAddress(route: Route, address: ServiceChangeAddress, now: number): void {
    const { association } = this;
    const use = (peer: Address): void => {
      if (this.association === association) this.route = { ...route, peer };
    };
    if (address.kind !== 'port') this.follow(address, route.peer, now, use);
    // With M3UA the port is that of the association, and not the MSC Server's to choose.
    else if (address.port > 0 && route.peer.pointCode === undefined) use({ ip: route.peer.ip, port: address.port });
  }

  private follow(mid: Mid, fallback: Address, now: number, use: (address: Address, now: number) => void): void {
    const { host, layer } = this.gateway.fleet;
    host.locate(mid, now, (address, at) => {
      if (typeof address === 'string') layer.notices.note('addressNotFollowed', `${formatMid(mid)}: ${address}`);
      use(typeof address === 'string' ? fallback : address, at);
    });
  }
}
