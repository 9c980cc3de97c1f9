import { DEFAULT_LIMITS, type LimitSettings } from './limits.js';

export const EXPECTED_ERRORS = {
  /** The gateway reports an event that the MSC Server never armed. */
  unarmedEvent: [458],
  /** A Notify crossed the Subtract, Move or new Events of its termination, or overtook the reply to its Add. */
  crossedNotify: [411, 430, 435, 458],
  /** The gateway sends an audit, which only an MSC Server may do. */
  gatewayAudit: [401, 421, 443, 501, 542],
  /** The gateway had reported itself out of service, began to register again, or was paused with the generator. */
  gatewayAway: [402, 503, 504, 505, 507],
  /** The MSC Server goes on with a call, and has not yet heard that the gateway is out of service. */
  crossedOutage: [503],
  /** The MSC Server releases a context that may be gone already. */
  goneContext: [411, 431],
  /** The MSC Server audits a circuit in the Null context while a call has it. */
  busyCircuit: [435],
  /** The MSC Server audits a group both in the Null context and in all others, and one of the two may be empty. */
  emptyGroup: [431],
  /** The MSC Server asks for the list of contexts. There may be none, and the Mc profile does not have this audit. */
  contextList: [410, 411, 421, 430, 431, 435, 443, 501, 542],
} satisfies Record<string, number[]>;

export type ErrorState = keyof typeof EXPECTED_ERRORS;
export type ExpectedErrors = Readonly<Record<ErrorState, readonly number[]>>;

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
  limits: LimitSettings;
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
  limits: DEFAULT_LIMITS,
  expectedErrors: EXPECTED_ERRORS,
  waived: {},
};
