import { ErrorCode } from '../h248/error-codes.js';
import type { Mid } from '../h248/model/mid.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { serviceChangeOn, servicesOf } from '../mc/service-changes.js';
import { ignore } from '../support/ignore.js';
import type { Replied, Request } from '../transaction/exchange.js';
import type { LossyLink } from '../transaction/impairment.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Route, Sender } from '../transaction/route.js';
import { UNSCHEDULED, type Timer } from '../transaction/timers.js';
import { rootAudit } from './audits.js';
import type { Indication } from './availability.js';
import type { MscEventKind } from './events.js';
import type { MscSettings } from './settings.js';

/** The parts of the MSC Server that supervision uses. */
export interface Supervisor {
  readonly layer: TransactionLayer;
  readonly settings: MscSettings;
  readonly link: LossyLink;
  readonly sender: Sender;
  readonly isQuiet: boolean;
}

interface Supervised {
  readonly server: Supervisor;
  readonly route: Route | undefined;
  readonly root: TerminationId;
  readonly epoch: number;
  emit(kind: MscEventKind, now: number): void;
  indicate(indication: Indication, now: number): void;
  send(request: Request, now: number, done: Replied): void;
}

/** With no other sign of life, re-registration is ordered after this many unanswered audits (TS 23.205 10.2). */
const AUDITS_BEFORE_ORDER = 3;
const MIN_ORDER_INTERVAL_MS = 5000;

/** Audits one gateway periodically, whatever its state, and orders it to register again when it stays silent. */
export class Supervision implements Timer {
  slot = UNSCHEDULED;
  private isAuditing = false;
  private misses = 0;
  private orderedAt = -Infinity;

  constructor(private readonly association: Supervised) {}

  /** Schedules the next audit after `wait`, which after a restart is Tw. */
  restart(wait: number, now: number): void {
    this.misses = 0;
    this.association.server.layer.timers.schedule(this, now + wait);
  }

  stop(): void {
    this.association.server.layer.timers.cancel(this);
  }

  expire(now: number): void {
    const { association } = this;
    const { layer, settings, isQuiet, link } = association.server;
    layer.timers.schedule(this, now + settings.auditEvery);
    if (this.isAuditing || isQuiet || !link.isUp(association.route!.peer)) return;
    this.isAuditing = true;
    const { epoch } = association;
    association.send(rootAudit(association.root), now, (reply, at) => {
      this.isAuditing = false;
      if (epoch !== association.epoch) return;
      // 505 says that the gateway has not registered, and 504 that it has another MSC Server.
      const code = reply?.error?.code;
      const isAnswered = reply !== undefined && code !== ErrorCode.notRegistered && code !== ErrorCode.notAuthorised;
      association.indicate(isAnswered ? 'auditAnswered' : 'auditUnanswered', at);
      this.misses = isAnswered || code === ErrorCode.notAuthorised ? 0 : this.misses + 1;
      if (this.misses > 0 && this.misses % AUDITS_BEFORE_ORDER === 0) this.orderReregistration(undefined, at);
    });
  }

  /** Orders the gateway to register with `to`, or by default with this MSC Server (10.6). */
  orderReregistration(to: Mid | undefined, now: number): void {
    const { association } = this;
    if (now < this.orderedAt + MIN_ORDER_INTERVAL_MS) return;
    this.orderedAt = now;
    association.emit('reregistrationsOrdered', now);
    const services = { ...servicesOf('ordered-re-register'), mgcIdToTry: to ?? association.server.sender.mid };
    association.send(
      { procedure: 'ordered-re-register', actions: serviceChangeOn(association.root, services) },
      now,
      ignore,
    );
  }
}
