import type { PreparedRequest } from '../h248/codec.js';
import type { TransactionResult } from '../h248/model/message.js';
import { ignore } from '../support/ignore.js';
import type { Requester } from './requester.js';
import type { Route } from './route.js';
import type { Reassembly } from './segments.js';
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

/** A request of ours that has no outcome yet. After that, the object serves another. */
export class OpenRequest implements Timer, PreparedRequest {
  slot = UNSCHEDULED;
  id = 0;
  actions: Uint8Array = NO_ACTIONS;
  route!: Route;
  listener = NO_LISTENER;
  /** T-MAX runs from here. */
  since = NaN;
  /** The layer's `pausedMs` at that time. */
  pausedMs = 0;
  backOff = NaN;
  /** A delay says nothing about the path once it is unclear which copy was answered, or the peer said it was busy. */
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
