import { MIN_VERSION } from '../../h248/limits.js';
import type { ServiceChangeResult } from '../../h248/model/commands.js';
import { firstError } from '../../h248/model/first-error.js';
import type { ActionReply, TransactionResult } from '../../h248/model/message.js';
import { formatMid, type Mid } from '../../h248/model/mid.js';
import { isRoot, ROOT } from '../../h248/model/termination-id.js';
import { sameName } from '../../mc/parameters.js';
import { serviceChangeOn, servicesOf } from '../../mc/service-changes.js';
import { sameAddress, type Address } from '../../support/address.js';
import { matchReply } from '../../transaction/exchange.js';
import type { Measurement } from '../../transaction/measurement.js';
import type { RequestListener } from '../../transaction/requester.js';
import type { Control } from './control.js';

export type Opening = 'register' | 'warm-register' | 're-register' | 'failover' | 'communication-up';

/** This limit ends the loop when MSC Servers redirect to each other. */
const MAX_REDIRECTIONS = 4;
const NO_PARAMETERS: ServiceChangeResult = {};
/** A reply is matched against the command and the ids alone, which every registration shares. */
const REQUEST = serviceChangeOn(ROOT, servicesOf('register'));

export function isBoot(opening: Opening): boolean {
  return opening === 'register' || opening === 'warm-register';
}

function resultIn(actions: ActionReply[]): ServiceChangeResult | undefined {
  const reply = actions[0]?.commands[0];
  if (reply?.kind !== 'serviceChange' || reply.terminations.length !== 1 || !isRoot(reply.terminations[0]!))
    return undefined;
  return reply.services ?? NO_PARAMETERS;
}

/** One search for an MSC Server: each candidate in turn, and wherever they redirect to (H.248.1 11.2, 11.3 and 11.5). */
export class Registration implements RequestListener {
  serial = 0;
  opening: Opening = 'register';
  done: ((now: number) => void) | undefined = undefined;
  /** Where the open request went. */
  peer!: Address;
  private control!: Control;
  private candidates!: readonly Address[];
  private procedure!: Opening;
  private measurement!: Measurement;
  private cuts = 0;
  private tried = 0;
  private redirections = 0;

  /** Prepares this pooled object for a new search. */
  prepare(
    control: Control,
    serial: number,
    opening: Opening,
    candidates: readonly Address[],
    done: ((now: number) => void) | undefined,
  ): void {
    this.control = control;
    this.serial = serial;
    this.opening = opening;
    this.candidates = candidates;
    this.done = done;
    this.tried = this.redirections = 0;
  }

  tryNext(plannedAt: number, now: number): void {
    this.send(this.candidates[this.tried++]!, plannedAt, now);
  }

  retransmitted(): void {
    this.measurement.retransmitted();
  }

  timedOut(now: number): void {
    const { link } = this.control.gateway;
    this.measurement.timedOut(link.isCut || link.cuts !== this.cuts);
    if (this.tried < this.candidates.length && !link.isCut) this.tryNext(now, now);
    else this.control.failed(this, false, now);
  }

  replied(result: TransactionResult, headerVersion: number, now: number): void {
    const error = firstError(result);
    if (error) {
      const isExpected = this.procedure === 'communication-up' && this.control.refusedReturn(error, now);
      this.measurement.rejected(error, now, isExpected);
      return this.control.failed(this, true, now);
    }
    const { equipment, layer, sender } = this.control.gateway;
    const actions = result.actions ?? [];
    const mismatch = matchReply(layer, sender.mid, this.procedure, REQUEST, actions);
    if (mismatch) return this.discard(mismatch, now, now);
    const services = resultIn(actions);
    if (!services) return this.discard(`the reply to ${this.procedure} is not a ServiceChange on ROOT`, now, now);
    if (services.mgcIdToTry) return this.redirect(services.mgcIdToTry, now);
    // The reply should name the version. If it does not, the version of its header is used.
    const version = services.version ?? this.keptVersion() ?? Math.min(headerVersion, equipment.version);
    if (version < MIN_VERSION || version > equipment.version) {
      return this.discard(
        `version ${equipment.version} was offered, and the reply asks for version ${version}`,
        now,
        now,
      );
    }
    if (headerVersion !== version && headerVersion !== MIN_VERSION)
      layer.notices.note('otherVersion', `a reply in version ${headerVersion} agrees on version ${version}`);
    if (services.profile !== undefined && !sameName(services.profile, equipment.profile))
      layer.notices.note('otherProfile', services.profile);
    this.measurement.answered(now);
    this.control.succeeded(this, version, services.address, now);
  }

  /** Communication Up goes on in the agreed version. Every other opening offers one afresh, in a version 1 message. */
  private keptVersion(): number | undefined {
    return this.procedure === 'communication-up' ? this.control.route?.version : undefined;
  }

  private send(peer: Address, plannedAt: number, now: number): void {
    const { gateway, controller } = this.control;
    const { fleet, sender, requester, link } = gateway;
    const isElsewhere = this.opening === 'communication-up' && !(controller && sameAddress(peer, controller));
    // When the MSC Server that a HandOff named is silent, the gateway acts as if its own had failed (H.248.1 11.5).
    this.procedure = isElsewhere || (this.opening === 're-register' && this.tried > 1) ? 'failover' : this.opening;
    this.peer = peer;
    this.cuts = link.cuts;
    this.measurement = fleet.host.meter.begin(this.procedure, plannedAt, now, gateway.index);
    const route = sender.routeTo(peer, fleet.codec, this.keptVersion() ?? MIN_VERSION);
    const actions = fleet.registrationAt(this.procedure, gateway.equipment, now);
    const id = requester.send(route, actions, this, now);
    this.measurement.sentAs?.(route, id, actions);
  }

  private redirect(mid: Mid, repliedAt: number): void {
    if (this.redirections++ === MAX_REDIRECTIONS) {
      return this.discard(
        `a gateway was redirected more than ${MAX_REDIRECTIONS} times, last to ${formatMid(mid)}`,
        repliedAt,
        repliedAt,
      );
    }
    this.control.gateway.fleet.host.locate(mid, repliedAt, (address, now) => {
      if (typeof address === 'string')
        return this.discard(`MgcIdToTry ${formatMid(mid)} was not followed: ${address}`, repliedAt, now);
      this.measurement.redirected();
      this.measurement.answered(repliedAt);
      this.send(address, now, now);
    });
  }

  private discard(reason: string, repliedAt: number, now: number): void {
    this.measurement.unusable(reason);
    this.measurement.answered(repliedAt);
    this.control.failed(this, true, now);
  }
}
