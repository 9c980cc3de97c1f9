import type { TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { ignore } from '../support/ignore.js';
import type { IncomingRequest } from './responder.js';

/** Follows one request of ours. Exactly one of the last three methods is called, once, and nothing after it. */
export interface Measurement {
  retransmitted(): void;
  /** Before `answered`: the reply sent the gateway to another MSC Server. */
  redirected(): void;
  /** Before `answered`: the reply has no error, yet does not do what was asked. */
  unusable(reason: string): void;
  answered(now: number): void;
  /** `isExpected` if the request was one that a sound peer may refuse. */
  rejected(error: ErrorDescriptor, now: number, isExpected: boolean): void;
  /** `isExpected` if we cut the link ourselves meanwhile. */
  timedOut(isExpected: boolean): void;
}

/** Whoever wants to know what a node sends and is sent. */
export interface Meter {
  /** `plannedAt` is when the request should have gone out, and `now` is when it does. `gateway` is its place in the worker. */
  begin(procedure: string, plannedAt: number, now: number, gateway?: number): Measurement;
  /** A peer's request has just been answered. */
  served(procedure: string, request: IncomingRequest, result: TransactionResult): void;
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

export interface SendListener {
  sent(at: number): void;
}

/** When messages really came and went, so that the time they spend with us is not charged to a peer. */
export interface SocketTimes {
  /** How long the message that is being delivered lay in our socket, in milliseconds. It is 0 if that is not known. */
  waited(): number;
  /** Gives the time by which all that was sent so far has left, and the next message can. That is mostly at once. */
  whenSent(listener: SendListener): void;
}

/** For a host that holds nothing back, and knows of no wait. */
export function plainTimes(clock: () => number): SocketTimes {
  return { waited: () => 0, whenSent: (listener) => listener.sent(clock()) };
}
