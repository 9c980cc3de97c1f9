// The ServiceChange procedures of TS 23.205 clause 10, as methods and reasons.
import type { ServiceChangeParms } from '../h248/model/commands.js';
import { NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import type { Mid } from '../h248/model/mid.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { valueText } from '../h248/model/values.js';
import type { Address } from '../support/address.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Account } from '../transaction/limits.js';
import { timerFor, type Timer } from '../transaction/timers.js';
import { procedureNames, PROCEDURES, type ProcedureWith } from './procedures.js';

/** How something goes out of service: once its calls have ended, or at once. */
export type Departure = 'graceful' | 'forced';

export type ServiceChange = ProcedureWith<{ change: unknown }>;
/** A reason is a code, or a code with its text. */
export type Reasons = Partial<Record<ServiceChange, number | string>>;

/** Resolves a MID that the peer has named. `found` gets the address, or the reason why it may not be used, perhaps later. */
export type Locate = (mid: Mid, now: number, found: (address: Address | string, now: number) => void) => void;

export function servicesOf(procedure: ServiceChange, reasons: Reasons = {}, departure?: Departure): ServiceChangeParms {
  const [method, reason] = PROCEDURES[procedure].change;
  return { method: departure ?? method, reason: [{ quoted: String(reasons[procedure] ?? reason) }] };
}

export function serviceChangeOn(termination: TerminationId, services: ServiceChangeParms): ActionRequest[] {
  return [{ contextId: NULL_CONTEXT, commands: [{ kind: 'serviceChange', terminations: [termination], services }] }];
}

export function isDeparture(method: string): method is Departure {
  return method === 'graceful' || method === 'forced';
}

/** The gateway's procedures on ROOT that leave its state alone, by their reasons. */
const INFORMING = new Map(
  (procedureNames(({ side, change, effect }) => side === 'mgw' && change && !effect) as ServiceChange[])
    .filter((name) => !name.startsWith('termination-'))
    .map((name): [number, ServiceChange] => [PROCEDURES[name].change[1], name]),
).set(916, 'capability-update');

/** Names the procedure of a gateway's ServiceChange on ROOT. With an unusual reason, the method decides. */
export function gatewayProcedureOf({ method, reason: [text] }: ServiceChangeParms): ServiceChange | undefined {
  const reason = text === undefined ? NaN : parseInt(valueText(text));
  if (isDeparture(method)) return reason === 905 ? 'lock' : 'failure';
  if (INFORMING.has(reason)) return INFORMING.get(reason);
  if (method === 'restart')
    return reason === 900 || reason === 918 ? 'restoration' : reason === 902 ? 'warm-register' : 'register';
  if (method === 'disconnected') return 'communication-up';
  if (method === 'handOff') return 're-register';
  return method === 'failover' ? 'failover' : undefined;
}

/** Names the procedure of an MSC Server's ServiceChange on ROOT. */
export function mscProcedureOf({ method }: ServiceChangeParms): ServiceChange | 'msc-out-of-service' | undefined {
  if (isDeparture(method)) return 'msc-out-of-service';
  if (method === 'handOff') return 'ordered-re-register';
  return method === 'restart' ? 'msc-restoration' : undefined;
}

/** The changes of state that wait for their ServiceChangeDelay (H.248.1 7.2.8), as masks of timeslots in each group. */
export class DelayedChanges {
  /** The key of a change to the whole gateway, whose mask is -1. */
  static readonly ROOT = -1;
  /** About what one waiting change takes. */
  static readonly BYTES = 600;
  private waiting: Map<number, { mask: number; timer: Timer }[]> | undefined = undefined;

  constructor(
    private readonly layer: TransactionLayer,
    private readonly account: Account,
  ) {}

  /** `change` gets the timeslots that no later ServiceChange has named meanwhile. */
  schedule(pcm: number, mask: number, seconds: number, now: number, change: (mask: number, now: number) => void): void {
    this.cancel(pcm, mask);
    if (mask === 0) return;
    const timer = timerFor((at) => {
      const left = entry.mask;
      this.cancel(pcm, left);
      change(left, at);
    });
    const entry = { mask, timer };
    (this.waiting ??= new Map()).set(pcm, [...(this.waiting.get(pcm) ?? []), entry]);
    this.layer.limits.charge(this.account, DelayedChanges.BYTES);
    this.layer.timers.schedule(timer, now + 1000 * seconds);
  }

  cancel(pcm: number, mask: number): void {
    const entries = this.waiting?.get(pcm);
    if (!entries) return;
    for (const entry of entries) if ((entry.mask &= ~mask) === 0) this.layer.timers.cancel(entry.timer);
    const left = entries.filter((entry) => entry.mask !== 0);
    this.layer.limits.charge(this.account, DelayedChanges.BYTES * (left.length - entries.length));
    this.waiting!.set(pcm, left);
  }

  clear(): void {
    if (this.waiting) for (const pcm of this.waiting.keys()) this.cancel(pcm, -1);
    this.waiting = undefined;
  }
}
