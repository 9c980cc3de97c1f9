/** What the MSC Server does and finds. Each is counted, and passed to a listener if there is one. */
const MSC_EVENTS = [
  'requests',
  'gateways',
  'registrations',
  'gatewayAvailable',
  'gatewayUnavailable',
  'reregistrationsOrdered',
  'circuitsBlocked',
  'circuitsUnblocked',
  'callsStarted',
  'callsCompleted',
  'callsFailed',
  'callsCleared',
  'callsRefused',
  'strayContextsReleased',
  'restarts',
] as const;

export type MscEventKind = (typeof MSC_EVENTS)[number];
export type MscCounts = Record<MscEventKind, number>;

export interface MscEvent {
  kind: MscEventKind;
  at: number;
  /** The gateway's MID. */
  gateway?: string;
  /** A cause, or a group of circuits. */
  detail?: string;
  count: number;
}

export function zeroMscCounts(): MscCounts {
  return Object.fromEntries(MSC_EVENTS.map((kind) => [kind, 0])) as MscCounts;
}
