import { EXPECTED_ERRORS, type ExpectedErrors } from './expected-errors.js';

/** Timers and limits of the transaction layer (H.248.1 annex D.1). Times are in milliseconds. */
export interface TransactionSettings {
  /** Whether a request is repeated until its reply comes. */
  retransmit: boolean;
  /** The wait before the first retransmission, unless replies have been taking longer than that. */
  firstRetransmission: number;
  maxRetransmissionInterval: number;
  /** T-MAX: a request with no reply for this long after it was first sent, or after a Pending, has timed out. */
  tMax: number;
  /** The wait before a retransmission once a Pending has come. */
  afterPending: number;
  /** Pendings for one transaction, sent or received, before it is given up. */
  pendingLimit: number;
  /** How long a request may run before we send a Pending unasked. */
  provisionalResponse: number;
  /** LONG-TIMER: how long a reply is kept for duplicates of its request. */
  longTimer: number;
  /** Acknowledge every reply, not only those that need it. */
  acknowledgeAll: boolean;
  /** The most transactions that we put in one message. */
  perMessage: number;
  /** A message with more requests than this is refused with error 413. */
  maxRequestsReceived: number;
  /** A longer reply is sent in segments from version 3 on, and refused with error 533 before that. */
  maxMessageBytes: number;
  /** When the kept replies outgrow this, the oldest go before LONG-TIMER. */
  replyCacheBytes: number;
  expectedErrors: ExpectedErrors;
  /** The verdict's rules that the profile waives. What breaks one of them does not count as an error either. */
  waived: Partial<Record<'wrong-reply' | 'forgotten-gateway', string>>;
}

export const DEFAULT_SETTINGS: Readonly<TransactionSettings> = {
  retransmit: true,
  firstRetransmission: 200,
  maxRetransmissionInterval: 4000,
  tMax: 5000,
  afterPending: 2500,
  pendingLimit: 20,
  provisionalResponse: 900,
  longTimer: 30_000,
  acknowledgeAll: false,
  perMessage: 1,
  maxRequestsReceived: 256,
  maxMessageBytes: 65_507,
  replyCacheBytes: 64 * 1024 * 1024,
  expectedErrors: EXPECTED_ERRORS,
  waived: {},
};
