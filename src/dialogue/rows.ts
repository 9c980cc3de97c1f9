// What `mcstorm check` reports on.

export type Outcome = 'pass' | 'fail' | 'inconclusive' | 'not observed';

export interface Row {
  readonly clause: string;
  readonly title: string;
  outcome: Outcome;
  /** Why it failed or was not observed. It may quote the peer. */
  detail: string;
  readonly messages: { isSent: boolean; bytes: Uint8Array }[];
}

const ROWS = {
  register: ['23.205 10.3', 'MGW Register, cold boot'],
  'audit-state': ['29.232 14.1.10', 'Audit of service state'],
  'audit-packages': ['29.232 14.1.10', 'Audit of packages'],
  'audit-root': ['23.205 10.1', 'Periodic audit'],
  'msc-restoration': ['23.205 10.4', 'MSC Server Restoration'],
  'ordered-re-register': ['23.205 10.6', 'Re-registration ordered by the MSC Server'],
  'prepare-ip-transport': ['29.232 14.2.41', 'Prepare IP Transport'],
  calls: ['29.232 14.2', 'Other call procedures'],
  release: ['29.232 14.2', 'Calls are released'],
  'arm-events': ['29.232 C.7.2', 'Events on ROOT'],
  notify: ['29.232 C.7.2', 'Notify of an armed event'],
  'notify-unarmed': ['H.248.1 7.1.17', 'Notify of an event that was not armed'],
  'bearer-released': ['29.232 C.7.2', 'Subtract after Bearer Released'],
  'circuit-out': ['23.205 10.7', 'Termination Out-of-Service, one circuit'],
  'circuit-back': ['23.205 10.8', 'Termination Restoration, one circuit'],
  'group-out': ['23.205 10.7', 'Termination Out-of-Service, a group'],
  'group-back': ['23.205 10.8', 'Termination Restoration, a group'],
  'graceful lock': ['23.205 10.1', 'Maintenance lock, graceful'],
  'forced lock': ['23.205 10.1', 'Maintenance lock, forced'],
  'graceful failure': ['23.205 10.1', 'Failure report, graceful'],
  'forced failure': ['23.205 10.1', 'Failure report, forced'],
  restoration: ['23.205 10.2', 'MGW Restoration'],
  'communication-up': ['23.205 10.2', 'MGW Communication Up'],
  're-register': ['23.205 10.5', 'MGW Re-register'],
  'warm-register': ['23.205 10.3', 'MGW Register, warm boot'],
  syntax: ['H.248.1 A, B', 'Every message can be decoded'],
} as const;

export type RowName = keyof typeof ROWS;

export function isRowName(name: string): name is RowName {
  return Object.hasOwn(ROWS, name);
}

export function emptyRows(): Record<RowName, Row> {
  const entries = Object.entries(ROWS).map(([name, [clause, title]]) => [
    name,
    { clause, title, outcome: 'not observed', detail: '', messages: [] },
  ]);
  return Object.fromEntries(entries) as Record<RowName, Row>;
}

const BEST_FIRST: Outcome[] = ['not observed', 'pass', 'inconclusive', 'fail'];

/** The worst of several results stands, and of equal ones the first. */
export function conclude(
  row: Row,
  failure: string | undefined,
  messages: Row['messages'],
  outcome: Outcome = failure === undefined ? 'pass' : 'fail',
): void {
  if (BEST_FIRST.indexOf(outcome) <= BEST_FIRST.indexOf(row.outcome)) return;
  row.outcome = outcome;
  row.detail = failure ?? '';
  row.messages.splice(0, Infinity, ...messages);
}
