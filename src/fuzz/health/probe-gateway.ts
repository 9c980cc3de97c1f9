import { firstError } from '../../h248/model/first-error.js';
import { isSpecificContext, type ActionRequest, type TransactionReply } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import type { Measurement } from '../../transaction/measurement.js';
import type { LinkEvent } from '../../transaction/route.js';
import { contextOf } from '../gateway/call-log.js';
import type { Answer, RawGateway, RawListener } from '../gateway/raw-gateway.js';
import type { FuzzSession } from '../session.js';

/** One valid request. It is never retransmitted, since a reply from a cache would prove nothing. */
export class Query {
  reply: TransactionReply | undefined = undefined;
  error: ErrorDescriptor | undefined = undefined;
  latency = Infinity;

  constructor(
    readonly sentAt: number,
    readonly measurement: Measurement,
  ) {}

  get isAccepted(): boolean {
    return this.reply !== undefined && !this.error;
  }

  settle(reply: TransactionReply, now: number): void {
    this.reply = reply;
    this.error = firstError(reply);
    this.latency = Math.max(0, now - this.sentAt);
    if (this.error) this.measurement.rejected(this.error, now, true);
    else this.measurement.answered(now);
  }
}

const MAX_OPEN = 1024;
const DISTURBING: readonly string[] = ['msc-restoration', 'msc-out-of-service', 'ordered-re-register'];

/** A gateway that is never fuzzed. It sends valid requests, and answers the target correctly. */
export class ProbeGateway implements RawListener {
  lastRefusal: ErrorDescriptor | undefined = undefined;
  lastFault: string | undefined = undefined;
  /** The number of connections refused in a row. */
  refusals = 0;
  /** Describes a ServiceChange or a closed link that this gateway did not provoke. */
  disturbance: string | undefined = undefined;
  onStray: ((id: number) => void) | undefined = undefined;
  /** When it sent a reboot that has no reply yet. The calls that cross the reboot are lost, as in a real gateway. */
  private rebootedAt: number | undefined = undefined;
  private readonly open = new Map<number, Query>();

  constructor(
    private readonly session: FuzzSession,
    readonly raw: RawGateway,
  ) {
    raw.listener = this;
  }

  ask(procedure: FuzzProcedure): Query {
    const { session, raw, open } = this;
    const id = session.ids.next();
    const bytes = session.request(raw, procedure, id);
    const { now } = session;
    const query = new Query(now, session.meter.begin(`probe-${procedure}`, now, now));
    if (open.size === MAX_OPEN) this.giveUp(open.keys().next().value!);
    open.set(id, query);
    if (procedure === 'register') raw.boots(id, (this.rebootedAt = now));
    raw.send(bytes);
    return query;
  }

  giveUpAll(): void {
    for (const id of this.open.keys()) this.giveUp(id);
  }

  replied(reply: TransactionReply, _bytes: Uint8Array, now: number): void {
    const query = this.open.get(reply.id);
    this.refusals = 0;
    if (!query) return reply.id === 0 ? this.refused(reply.error) : this.onStray?.(reply.id);
    this.open.delete(reply.id);
    query.settle(reply, now);
    if (this.rebootedAt === undefined || query.sentAt < this.rebootedAt) return;
    this.rebootedAt = undefined;
    this.raw.model.reset();
  }

  refused(error: ErrorDescriptor | undefined): void {
    this.lastRefusal = error;
  }

  undecodable({ message }: Error): void {
    this.lastFault = message;
  }

  asked(answer: Answer): void {
    const { request, reply, version } = answer;
    if (this.rebootedAt !== undefined && isSpecificContext(contextOf(answer))) return;
    this.raw.send(this.raw.message([reply], version));
    if (DISTURBING.includes(request.procedure)) this.disturbance ??= `sent it ${request.procedure}`;
  }

  prompted(actions: ActionRequest[]): void {
    const { session, raw } = this;
    if (this.rebootedAt !== undefined && actions.some(({ contextId }) => isSpecificContext(contextId))) return;
    raw.send(raw.request(session.ids.next(), actions, session.versions.agreed));
  }

  linkChanged({ kind }: LinkEvent): void {
    if (kind === 'down') this.disturbance ??= 'closed its link';
    this.refusals = kind === 'refused' ? this.refusals + 1 : 0;
  }

  private giveUp(id: number): void {
    this.open.get(id)!.measurement.timedOut(true);
    this.open.delete(id);
  }
}
