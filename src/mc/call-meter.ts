import { ignore } from '../support/ignore.js';

/** `expectedFailure` is a call that our own incident, error rate or pause made fail. */
export type CallOutcome = 'completed' | 'failed' | 'expectedFailure';

/** Counts calls. Each one that begins ends at most once. */
export interface CallMeter {
  began(now: number): void;
  /** A call got its second termination, this long after its first. */
  setUp(milliseconds: number): void;
  ended(outcome: CallOutcome, now: number): void;
}

export const NO_CALL_METER: CallMeter = { began: ignore, setUp: ignore, ended: ignore };
