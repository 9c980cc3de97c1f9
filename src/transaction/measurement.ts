import type { TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { ignore } from '../support/ignore.js';
import type { IncomingRequest } from './responder.js';
import type { Route } from './route.js';

/** Follows one request of ours. Exactly one of the last three methods is called, once, and nothing after it. */
export interface Measurement {
  /** Tells how the request went out, so that it can be shown if it fails. */
  sentAs?(route: Route, id: number, actions: Uint8Array): void;
  /** The reply has just come, and will be judged later. */
  postponed?(): void;
  retransmitted(): void;
  /** Precedes `answered` if the reply sent the gateway to another MSC Server. */
  redirected(): void;
  /** Precedes `answered` if the reply has no error, yet does not do what was asked. */
  unusable(reason: string): void;
  answered(now: number): void;
  /** `isExpected` is true if a correct peer may refuse the request. */
  rejected(error: ErrorDescriptor, now: number, isExpected: boolean): void;
  /** `isExpected` is true if we cut the link ourselves meanwhile. */
  timedOut(isExpected: boolean): void;
}

/** Counts and times the requests that a node sends and receives. */
export interface Meter {
  /** `plannedAt` is when the request should have gone out, and `now` is when it does. `gateway` is its place in the worker. */
  begin(procedure: string, plannedAt: number, now: number, gateway?: number): Measurement;
  /** A peer's request has just been answered. */
  served(procedure: string, request: IncomingRequest, result: TransactionResult, gateway?: number): void;
}

const UNMEASURED: Measurement = {
  retransmitted: ignore,
  redirected: ignore,
  unusable: ignore,
  answered: ignore,
  rejected: ignore,
  timedOut: ignore,
};

export const NO_METER: Meter = { begin: () => UNMEASURED, served: ignore };
