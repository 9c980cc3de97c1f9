import type { ErrorDescriptor } from '../h248/model/values.js';

/** Follows one request that a gateway started. Exactly one of the last three methods is called, once. */
export interface Measurement {
  retransmitted(): void;
  /** Before `answered`: the reply sent the gateway to another MSC Server. */
  redirected(): void;
  /** Before `answered`: the reply has no error, yet does not do what was asked. */
  unusable(): void;
  answered(now: number): void;
  rejected(error: ErrorDescriptor, now: number): void;
  timedOut(): void;
}

export const REGISTER = 'register';

export interface Meter {
  /** `plannedAt` is when the request should have gone out, and `now` is when it does. */
  begin(procedure: string, plannedAt: number, now: number): Measurement;
}
