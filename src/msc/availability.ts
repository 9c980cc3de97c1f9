// Whether the MSC Server may use a gateway (TS 23.205 10.1, 10.2 and 10.4).

export type Availability = 'unregistered' | 'available' | 'linkDown' | 'silent' | 'failed' | 'locked' | 'awaited';

export type Indication =
  /** `announced` stands for Register, Re-register, a failover, Communication Up or Restoration. */
  'announced' | 'auditAnswered' | 'auditUnanswered' | 'linkLost' | 'failureReported' | 'lockReported' | 'ownRestart';

const ALWAYS = {
  announced: 'available',
  failureReported: 'failed',
  lockReported: 'locked',
  ownRestart: 'awaited',
} as const;

/**
 * An indication that a state does not list leaves it as it is. In particular a gateway that has said it is failed or
 * locked may well answer audits, and stays unavailable until it says otherwise.
 */
export const TRANSITIONS: Readonly<Record<Availability, Partial<Record<Indication, Availability>>>> = {
  unregistered: { announced: 'available' },
  available: { ...ALWAYS, linkLost: 'linkDown', auditUnanswered: 'silent' }, // 10.1 cases 1 and 3
  linkDown: { ...ALWAYS, auditAnswered: 'available' }, // 10.2 case 3
  silent: { ...ALWAYS, auditAnswered: 'available' },
  failed: ALWAYS,
  locked: ALWAYS,
  awaited: { ...ALWAYS, auditAnswered: 'available' }, // 10.4.2
};
