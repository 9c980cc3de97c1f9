// An error reply is expected only where a named state of ours explains its code. A profile can change each list.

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
