import { ErrorCode } from '../h248/error-codes.js';
import { EncodeError } from '../h248/errors.js';
import type { AckRange, ActionRequest, TransactionReply, TransactionResult } from '../h248/model/message.js';
import { IdTable } from './id-table.js';
import type { TransactionLayer } from './layer.js';
import { Account, BYTES_PER_WORK } from './limits.js';
import type { Route } from './route.js';
import { encodeSegments, encodeWithin } from './segments.js';
import { withSyntaxError, type SyntaxFault } from './syntax-fault.js';
import { UNSCHEDULED, type Timer } from './timers.js';

/** A peer's request that is being executed. */
export interface IncomingRequest {
  readonly id: number;
  /** The position of the request's message in the MessageHistory. */
  readonly position: number;
  readonly actions: ActionRequest[];
  /** The route on which the reply goes. */
  readonly route: Route;
  readonly receivedAt: number;
  /** True once the request has its reply, which is error 506 if it took too long. */
  readonly isAnswered: boolean;
  sendPending(now: number): void;
  /** Call this once, at once or later. */
  respond(result: TransactionResult, now: number): void;
}

export interface Executor {
  execute(request: IncomingRequest, now: number): void;
  /** Tells whether a request announces a boot, after which the peer may use its transaction ids again. */
  isBoot?(actions: ActionRequest[]): boolean;
}

/** Nearly every duplicate comes within this time, so it does harm only if the reply cache keeps less than that. */
const USUAL_REPEAT_MS = 1000;
/** The most ids of one acknowledgement that we act on. A range can span four billion, and the rest only stay cached. */
const MAX_IDS_PER_ACK = 1024;

/** A reply is kept encoded, so it serves only duplicates in the same encoding. */
function cacheOwner(number: number, route: Route): number {
  return 2 * number + (route.codec.encoding === 'ber' ? 1 : 0);
}

class RunningRequest implements IncomingRequest, Timer {
  slot = UNSCHEDULED;
  pendings = 0;
  isAnswered = false;
  readonly position: number;

  constructor(
    private readonly responder: Responder,
    readonly id: number,
    readonly actions: ActionRequest[],
    readonly route: Route,
    readonly receivedAt: number,
    readonly fault: SyntaxFault | undefined,
    readonly owner: number,
  ) {
    this.position = route.sender.latestMessage;
  }

  respond(result: TransactionResult, now: number): void {
    this.responder.answer(this, result, now);
  }

  sendPending(now: number): void {
    this.responder.sendPending(this, this.route, now);
  }

  expire(now: number): void {
    this.sendPending(now);
  }
}

/** The requests from one peer's MID, each executed at most once (H.248.1 D.1.1). */
export class Responder {
  /** These numbers own the cached replies. Those to boots are apart, so that a repeated boot runs only once. */
  private number: number;
  private readonly bootNumber: number;
  /** The id of the latest boot. It is the peer's first since then, so it cannot have been used anew. */
  private bootId = -1;
  private readonly running = new IdTable<RunningRequest>();
  /** Any higher id is new, and needs no look in the cache. */
  private highestId = -1;

  constructor(
    private readonly layer: TransactionLayer,
    private readonly executor: Executor,
    private readonly account = new Account(),
  ) {
    this.number = layer.newResponderNumber();
    this.bootNumber = executor.isBoot ? layer.newResponderNumber() : 0;
  }

  /** Forgets the replies so far, so that a request with an old id is executed. */
  forget(): void {
    this.number = this.layer.newResponderNumber();
  }

  /** With a `fault`, `actions` are those that were readable, and the reply reports the fault after theirs. */
  receiveRequest(id: number, actions: ActionRequest[], route: Route, now: number, fault?: SyntaxFault): void {
    const { layer } = this;
    const running = this.running.get(id);
    if (running) return this.sendPending(running, route, now);
    const isBoot = this.executor.isBoot?.(actions) === true;
    const owner = cacheOwner(isBoot || id === this.bootId ? this.bootNumber : this.number, route);
    const kept = id > this.highestId ? undefined : layer.replies.find(owner, id, now);
    if (kept) return this.repeat(route, kept, now);
    if (id <= this.highestId && layer.replies.lastEvictedAt > now - USUAL_REPEAT_MS)
      layer.limits.reached('replyCache', 'a repeated request may have been executed again');
    if (isBoot) {
      this.bootId = id;
      this.forget();
    }
    this.highestId = Math.max(this.highestId, id);
    const request = new RunningRequest(this, id, actions, route, now, fault, owner);
    if (actions.length === 0) {
      request.respond(
        fault ? { actions: [] } : { error: { code: ErrorCode.actionSyntax, text: 'the request has no action' } },
        now,
      );
    } else {
      this.executor.execute(request, now);
    }
    if (request.isAnswered) return;
    this.running.add(request);
    layer.running++;
    layer.timers.schedule(request, now + layer.settings.provisionalResponse);
  }

  receiveAck(ranges: AckRange[], route: Route, now: number): void {
    const share = Math.ceil(MAX_IDS_PER_ACK / ranges.length);
    for (const { first, last = first } of ranges) {
      for (let id = last; id >= first && id > last - share; id--) {
        this.layer.replies.acknowledge(cacheOwner(this.number, route), id, now);
        if (this.executor.isBoot) this.layer.replies.acknowledge(cacheOwner(this.bootNumber, route), id, now);
      }
    }
  }

  sendPending(request: RunningRequest, route: Route, now: number): void {
    const { settings, timers, outbox } = this.layer;
    if (request.pendings >= settings.pendingLimit)
      return this.answer(request, { error: { code: ErrorCode.tooManyPendings } }, now);
    request.pendings++;
    timers.schedule(request, now + settings.provisionalResponse);
    outbox.add(route, { kind: 'pending', id: request.id });
  }

  answer(request: RunningRequest, result: TransactionResult, now: number): void {
    if (request.isAnswered) return;
    request.isAnswered = true;
    const { id, route, fault } = request;
    if (this.running.remove(request)) this.layer.running--;
    this.layer.timers.cancel(request);
    const { error, actions } = fault ? withSyntaxError(result, request.actions, fault) : result;
    const segments = this.encode(route, {
      kind: 'reply',
      id,
      immAckRequired: request.pendings > 0 || undefined,
      error,
      actions,
    });
    this.layer.replies.store(request.owner, id, segments, now);
    this.send(route, segments);
  }

  private encode(route: Route, reply: TransactionReply): Uint8Array[] {
    const room = this.layer.outbox.room(route);
    let code: number = ErrorCode.replyTooLarge;
    try {
      const whole = encodeWithin(route.codec, reply, room);
      if (whole) return [whole];
      if (route.version >= 3) return encodeSegments(route.codec, reply, room);
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error;
      code = error.code;
    }
    return [route.codec.encodeTransaction({ ...reply, error: { code }, actions: undefined })];
  }

  /** A short request can ask again for a reply of many segments. Past the limit it gets none, and the peer will ask again. */
  private repeat(route: Route, segments: Uint8Array[], now: number): void {
    const work = segments.length > 1 ? segments.reduce((sum, { length }) => sum + length, 0) / BYTES_PER_WORK : 0;
    if (work === 0 || !this.layer.limits.spend(this.account, work, 'repeating a long reply', now))
      this.send(route, segments);
  }

  private send(route: Route, segments: Uint8Array[]): void {
    for (const segment of segments) this.layer.outbox.addEncoded(route, segment);
  }
}
