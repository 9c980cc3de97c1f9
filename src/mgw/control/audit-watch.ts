import { UNSCHEDULED, type Timer } from '../../transaction/timers.js';
import type { Fleet } from '../fleet.js';

/** The audits that a registration provokes are over when none has come for this long. */
export const QUIET_MS = 2000;

/** Times the target's audits after a gateway's boot, from the reply that registered it. */
export class AuditWatch implements Timer {
  slot = UNSCHEDULED;
  private registeredAt = NaN;
  private lastAuditAt = NaN;

  constructor(private readonly fleet: Fleet) {}

  registered(now: number): void {
    this.expire();
    this.registeredAt = this.fleet.bootedAt = now;
  }

  /** Notes an audit. A liveness check counts only as the first audit, because later ones are periodic. */
  audited(isLivenessCheck: boolean, now: number): void {
    const isFirst = Number.isNaN(this.lastAuditAt);
    if (Number.isNaN(this.registeredAt) || now < this.registeredAt || (isLivenessCheck && !isFirst)) return;
    if (isFirst) this.fleet.host.reacted('registrationToFirstAudit', now - this.registeredAt);
    this.lastAuditAt = this.fleet.provokedAt = now;
    this.fleet.layer.timers.schedule(this, now + QUIET_MS);
  }

  /** Reports the time to the last audit. The end of a run calls this too. */
  expire(): void {
    if (!Number.isNaN(this.lastAuditAt))
      this.fleet.host.reacted('registrationToLastAudit', this.lastAuditAt - this.registeredAt);
    this.fleet.layer.timers.cancel(this);
    this.registeredAt = this.lastAuditAt = NaN;
  }
}
