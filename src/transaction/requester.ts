import type { PreparedRequest } from '../h248/codec.js';
import { ErrorCode } from '../h248/error-codes.js';
import type { TransactionReply, TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { covers, formatAddress, sameAddress, type Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { IdTable } from './id-table.js';
import type { TransactionLayer } from './layer.js';
import { Account } from './limits.js';
import type { Route } from './route.js';
import { Reassembly } from './segments.js';
import { UNSCHEDULED, type Timer } from './timers.js';

/** Hears what becomes of one request. Exactly one of `replied` and `timedOut` is called, once. */
export interface RequestListener {
  retransmitted(): void;
  /** `version` is that in the header of the reply's message. */
  replied(result: TransactionResult, version: number, now: number): void;
  timedOut(now: number): void;
}

const NO_ACTIONS = new Uint8Array(0);
const NO_LISTENER: RequestListener = { retransmitted: ignore, replied: ignore, timedOut: ignore };

/** A request of ours that has no outcome yet. Instances are pooled. */
export class OpenRequest implements Timer, PreparedRequest {
  slot = UNSCHEDULED;
  id = 0;
  actions: Uint8Array = NO_ACTIONS;
  route!: Route;
  listener = NO_LISTENER;
  /** When the request was sent or got its last Pending. T-MAX runs from here. */
  since = NaN;
  /** The layer's `pausedMs` at that time. */
  pausedMs = 0;
  backOff = NaN;
  /** False after a retransmission or a Pending, when the reply no longer measures the round trip. */
  isTimeable = true;
  pendings = 0;
  reassembly: Reassembly | undefined = undefined;
  private requester!: Requester;

  open(requester: Requester, id: number, actions: Uint8Array, route: Route, listener: RequestListener): void {
    this.requester = requester;
    this.id = id;
    this.actions = actions;
    this.route = route;
    this.listener = listener;
    this.isTimeable = true;
    this.pendings = 0;
  }

  close(): void {
    this.reassembly?.release();
    this.reassembly = undefined;
    this.actions = NO_ACTIONS;
    this.listener = NO_LISTENER;
  }

  expire(now: number): void {
    this.requester.expire(this, now);
  }
}

/** The requests that one of our nodes sends: their retransmission and replies (H.248.1 D.1). */
export class Requester {
  private readonly open = new IdTable<OpenRequest>();
  private averageDelay = 0;
  private delayDeviation = 0;
  /** A request that was answered after a retransmission. Another may take its place after `until`. */
  private repeated: { id: number; delay: number; until: number } | undefined = undefined;

  constructor(
    private readonly layer: TransactionLayer,
    private readonly account = new Account(),
  ) {}

  /** `actions` come from the route's codec, and must not change while the request is open. Returns the id. */
  send(route: Route, actions: Uint8Array, listener: RequestListener, now: number): number {
    const { layer } = this;
    let id: number;
    do id = route.sender.newId();
    while (this.open.get(id));
    const backOff = Math.max(layer.settings.firstRetransmission, this.averageDelay);
    const request = layer.spareRequests.take() ?? new OpenRequest();
    request.open(this, id, actions, route, listener);
    request.since = now;
    request.pausedMs = layer.pausedMs;
    request.backOff = backOff;
    this.open.add(request);
    layer.inFlight++;
    this.wait(request, Math.max(backOff, this.averageDelay + 4 * this.delayDeviation), now);
    layer.outbox.addEncoded(route, request);
    return id;
  }

  /** Takes a reply, or a segment of one. Returns true if it needs an acknowledgement. */
  receiveReply(reply: TransactionReply, back: Route, now: number): boolean {
    const { id, segmentNumber, segmentationComplete } = reply;
    if (segmentNumber !== undefined)
      this.layer.outbox.add(back, { kind: 'segmentReply', id, segmentNumber, segmentationComplete });
    const request = this.open.get(id);
    if (!request) {
      this.layer.notices.note('strayReply', `transaction ${id}`);
      this.measureIfRepeated(id);
      return reply.immAckRequired === true;
    }
    const result =
      segmentNumber === undefined
        ? reply
        : (request.reassembly ??= new Reassembly(this.layer.limits, this.account)).add(reply);
    if (!result) return false;
    if (!sameAddress(back.peer, request.route.peer)) this.layer.notices.note('otherSource', formatAddress(back.peer));
    if (request.isTimeable) this.measure(now - request.since);
    else if (request.pendings === 0) this.watch(request, now);
    const wasPending = request.pendings > 0;
    this.close(request).replied(result, back.version, now);
    return reply.immAckRequired === true || wasPending || this.layer.settings.acknowledgeAll;
  }

  receivePending(id: number, now: number): void {
    const request = this.open.get(id);
    if (!request) return;
    const { settings, timers } = this.layer;
    this.layer.notices.note('pending', `transaction ${id}`);
    if (++request.pendings > settings.pendingLimit) return this.giveUp(request, now);
    request.isTimeable = false;
    request.since = now;
    request.pausedMs = this.layer.pausedMs;
    request.backOff = settings.afterPending;
    timers.schedule(request, now + Math.min(settings.retransmit ? settings.afterPending : Infinity, settings.tMax));
  }

  /** An error that names no transaction is taken as the reply if exactly one request to that peer is open. */
  receiveError(error: ErrorDescriptor, from: Address, version: number, now: number): void {
    const [request] = this.open;
    if (this.open.size !== 1 || !request || !sameAddress(request.route.peer, from)) return;
    // The error is about something else if the request got a Pending, or if it reports missing segments of our reply.
    if (request.pendings > 0 || error.code === ErrorCode.segmentsNotReceived) return;
    this.close(request).replied({ error }, version, now);
  }

  /** Times out the requests to `peer`, or to all peers, when the link is lost and they will not be retransmitted. */
  abandon(now: number, peer?: Address): void {
    if (!this.layer.settings.retransmit) this.endAll(now, peer);
  }

  /** Ends the open requests as timeouts, on any transport. */
  endAll(now: number, peer?: Address): void {
    for (const id of Array.from(this.open, (request) => request.id).sort((a, b) => a - b)) {
      const request = this.open.get(id);
      if (request && (!peer || covers(peer, request.route.peer))) this.close(request).timedOut(now);
    }
  }

  expire(request: OpenRequest, now: number): void {
    const { settings, random, outbox, pausedMs } = this.layer;
    request.since += pausedMs - request.pausedMs;
    request.pausedMs = pausedMs;
    if (now >= request.since + settings.tMax) return this.giveUp(request, now);
    request.isTimeable = false;
    if (!settings.retransmit) return this.wait(request, Infinity, now);
    request.backOff = Math.min(2 * request.backOff, settings.maxRetransmissionInterval);
    this.wait(request, request.backOff * (0.5 + random() / 2) + 4 * this.delayDeviation, now);
    request.listener.retransmitted();
    outbox.addEncoded(request.route, request);
  }

  private wait(request: OpenRequest, interval: number, now: number): void {
    const { settings, timers } = this.layer;
    const repeatAt = settings.retransmit ? now + Math.min(interval, settings.maxRetransmissionInterval) : Infinity;
    timers.schedule(request, Math.min(repeatAt, request.since + settings.tMax));
  }

  private measure(delay: number): void {
    this.delayDeviation += (Math.abs(delay - this.averageDelay) - this.delayDeviation) / 4;
    this.averageDelay += (delay - this.averageDelay) / 8;
  }

  private watch({ id, since }: OpenRequest, now: number): void {
    const delay = now - since;
    if (!this.repeated || now > this.repeated.until) this.repeated = { id, delay, until: now + 2 * delay };
  }

  /** A second reply shows that the peer was slow and nothing was lost, so the delay counts as a round trip. */
  private measureIfRepeated(id: number): void {
    if (this.repeated?.id !== id) return;
    this.measure(this.repeated.delay);
    this.repeated = undefined;
  }

  private giveUp(request: OpenRequest, now: number): void {
    const { id, route, reassembly } = request;
    const listener = this.close(request);
    if (reassembly) {
      this.layer.notices.note('missingSegments', `transaction ${id}`);
      this.layer.refuseMessage(route, { code: ErrorCode.segmentsNotReceived, text: `transaction ${id}` }, now);
    }
    listener.timedOut(now);
  }

  /** Returns the listener. The request goes back to the pool, and must not be used after this. */
  private close(request: OpenRequest): RequestListener {
    const { layer } = this;
    const { listener } = request;
    this.open.remove(request);
    layer.timers.cancel(request);
    layer.inFlight--;
    request.close();
    layer.spareRequests.keep(request);
    return listener;
  }
}
