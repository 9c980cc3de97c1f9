import { MIN_VERSION } from '../h248/limits.js';
import type { ServiceChangeResult } from '../h248/model/commands.js';
import { firstError } from '../h248/model/first-error.js';
import type { TransactionResult } from '../h248/model/message.js';
import { formatMid, type Mid } from '../h248/model/mid.js';
import { isRoot } from '../h248/model/termination-id.js';
import type { Address } from '../support/address.js';
import type { RequestListener } from '../transaction/requester.js';
import type { Gateway } from './gateway.js';
import { REGISTER, type Measurement } from './measurement.js';

/** MSC Servers that point at each other must not keep a gateway going round. */
const MAX_REDIRECTIONS = 4;
const NO_PARAMETERS: ServiceChangeResult = {};

function servicesOf({ actions }: TransactionResult): ServiceChangeResult | undefined {
  const reply = actions?.[0]?.commands[0];
  if (reply?.kind !== 'serviceChange' || reply.terminations.length !== 1 || !isRoot(reply.terminations[0]!))
    return undefined;
  return reply.services ?? NO_PARAMETERS;
}

/** One MGW Register request and what follows from its reply (H.248.1 11.2 and 11.3). */
class Registration implements RequestListener {
  constructor(
    private readonly gateway: Gateway,
    private readonly measurement: Measurement,
    private readonly redirections: number,
  ) {}

  retransmitted(): void {
    this.measurement.retransmitted();
  }

  timedOut(now: number): void {
    this.measurement.timedOut();
    this.gateway.endRegistration(undefined, now);
  }

  replied(result: TransactionResult, headerVersion: number, now: number): void {
    const error = firstError(result);
    if (error) {
      this.measurement.rejected(error, now);
      return this.gateway.endRegistration(undefined, now);
    }
    const services = servicesOf(result);
    if (!services) return this.discard('the reply to a registration is not a ServiceChange on ROOT', now, now);
    if (services.mgcIdToTry) return this.redirect(services.mgcIdToTry, now);
    const { settings, layer } = this.gateway.fleet;
    // The reply must name the version. If it does not, the peer at least speaks the one that it wrote in.
    const version = services.version ?? Math.min(headerVersion, settings.version);
    if (version < MIN_VERSION || version > settings.version) {
      return this.discard(
        `version ${settings.version} was offered, and the reply asks for version ${version}`,
        now,
        now,
      );
    }
    if (services.profile !== undefined && services.profile.toLowerCase() !== settings.profile.toLowerCase()) {
      layer.notices.note('otherProfile', services.profile);
    }
    this.measurement.answered(now);
    this.gateway.endRegistration(version, now);
  }

  private redirect(mid: Mid, repliedAt: number): void {
    if (this.redirections === MAX_REDIRECTIONS) {
      return this.discard(
        `a gateway was redirected more than ${MAX_REDIRECTIONS} times, last to ${formatMid(mid)}`,
        repliedAt,
        repliedAt,
      );
    }
    this.gateway.fleet.host.locate(mid, repliedAt, (address, now) => {
      if (typeof address === 'string')
        return this.discard(`MgcIdToTry ${formatMid(mid)} was not followed: ${address}`, repliedAt, now);
      this.measurement.redirected();
      this.measurement.answered(repliedAt);
      sendRegistration(this.gateway, address, now, now, this.redirections + 1);
    });
  }

  private discard(reason: string, repliedAt: number, now: number): void {
    this.gateway.fleet.layer.notices.note('unusableReply', reason);
    this.measurement.unusable();
    this.measurement.answered(repliedAt);
    this.gateway.endRegistration(undefined, now);
  }
}

/** The request is encoded as version 1, whatever version it offers. */
export function sendRegistration(
  gateway: Gateway,
  peer: Address,
  plannedAt: number,
  now: number,
  redirections = 0,
): void {
  const { fleet, sender, requester } = gateway;
  const registration = new Registration(gateway, fleet.host.begin(REGISTER, plannedAt, now), redirections);
  requester.send(
    { sender, peer, codec: fleet.codec, version: MIN_VERSION },
    fleet.registrationAt(now),
    registration,
    now,
  );
}
