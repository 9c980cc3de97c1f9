// Makes one of our nodes slow, lossy or faulty on purpose.
import { ErrorCode } from '../h248/error-codes.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Address } from '../support/address.js';
import type { Random } from '../support/random.js';
import type { TransactionLayer } from './layer.js';
import { heapBytesOf, type Account } from './limits.js';
import type { IncomingRequest } from './responder.js';
import type { Link } from './route.js';
import { timerFor } from './timers.js';

/** Times are in milliseconds, and rates from 0 to 1. */
export interface Impairment {
  delay: number;
  errorRate: number;
  errorCode: number;
  /** The share of requests that get a Pending first. */
  pendingRate: number;
  /** The share of datagrams that are lost, in each direction. */
  loss: number;
  /** The requests served each second. Further ones wait in a queue. */
  capacity?: number;
}

export const NO_IMPAIRMENT: Readonly<Impairment> = {
  delay: 0,
  errorRate: 0,
  errorCode: ErrorCode.internalFailure,
  pendingRate: 0,
  loss: 0,
};

/** A request that would queue for longer is refused with error 511. */
const MAX_QUEUE_MS = 2000;
const WAITING_REQUEST_BYTES = 500;
/** Keeps a reply from overtaking its Pending. */
const MIN_DELAY_AFTER_PENDING_MS = 10;

export interface Server {
  /** Waiting requests are charged to this account. */
  readonly account: Account;
  /** Executes the request, or answers it with `refusal`. */
  serve(request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void;
}

/** The queue in front of a limited capacity. */
export interface ServiceQueue {
  /** Reserves `length` milliseconds, and returns when they begin. Returns undefined if that is after `latest`. */
  takeTurn(arrivedAt: number, latest: number, length: number): number | undefined;
}

/** Decides when each request is served, and whether it is refused. */
export class Admission implements ServiceQueue {
  /** Several threads can have one queue. */
  queue: ServiceQueue = this;
  private busyUntil = -Infinity;

  constructor(
    private readonly layer: TransactionLayer,
    private readonly impairment: Impairment,
  ) {}

  takeTurn(arrivedAt: number, latest: number, length: number): number | undefined {
    const turn = Math.max(this.busyUntil, arrivedAt);
    if (turn > latest) return undefined;
    this.busyUntil = turn + length;
    return turn;
  }

  admit(server: Server, request: IncomingRequest, now: number): void {
    const { random, timers, times, limits } = this.layer;
    const { delay, errorRate, errorCode, pendingRate, capacity } = this.impairment;
    // The delay starts when the request reached the socket, so that the peer sees exactly the delay that was set.
    const arrivedAt = now - (times?.waited() ?? 0);
    let at = arrivedAt + delay;
    if (capacity !== undefined) {
      const turn = this.queue.takeTurn(arrivedAt, now + MAX_QUEUE_MS, 1000 / capacity);
      if (turn === undefined) return server.serve(request, { code: ErrorCode.busy }, now);
      at = turn + delay;
    }
    if (pendingRate > 0 && random() < pendingRate) {
      request.sendPending(now);
      at = Math.max(at, now + MIN_DELAY_AFTER_PENDING_MS);
    }
    const refusal = errorRate > 0 && random() < errorRate ? { code: errorCode } : undefined;
    if (at <= now) return server.serve(request, refusal, now);
    const bytes = WAITING_REQUEST_BYTES + heapBytesOf(request.actions);
    const overLimit = limits.take(server.account, bytes, 'a delayed request');
    if (overLimit) return server.serve(request, overLimit, now);
    const timer = timerFor((later) => {
      limits.charge(server.account, -bytes);
      if (!request.isAnswered) server.serve(request, refusal, later);
    });
    timers.schedule(timer, at);
  }
}

/** A link that loses some datagrams, and all of them while it is cut. */
export class LossyLink implements Link {
  isCut = false;
  /** How often the link has been cut. */
  cuts = 0;

  constructor(
    private readonly link: Link,
    private readonly loss: number,
    private readonly random: Random,
  ) {}

  cut(): void {
    this.isCut = true;
    this.cuts++;
    this.link.suspend?.();
  }

  restore(): void {
    this.isCut = false;
    this.link.resume?.();
  }

  connect(to: Address): void {
    if (!this.isCut) this.link.connect?.(to);
  }

  isUp(peer: Address): boolean {
    return !this.isCut && (this.link.isUp?.(peer) ?? true);
  }

  /** Decides whether one datagram gets through, in either direction. */
  passes(): boolean {
    return !this.isCut && (this.loss === 0 || this.random() >= this.loss);
  }

  send(bytes: Uint8Array, to: Address): void {
    if (this.passes()) this.link.send(bytes, to);
  }

  /** Returns a function that tells whether the link has been cut at any time since this call. */
  watch(): () => boolean {
    const { cuts, isCut } = this;
    return () => isCut || this.cuts !== cuts;
  }
}
