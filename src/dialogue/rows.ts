// What `mcstorm check` reports on.
import { PROCEDURES, type ProcedureWith } from '../mc/procedures.js';

export type Outcome = 'pass' | 'fail' | 'inconclusive' | 'not observed';

export interface Row {
  /** The name by which --require and --optional know the row. */
  readonly name: string;
  readonly clause: string;
  readonly title: string;
  /** An optional row does not count towards the verdict. */
  isOptional: boolean;
  outcome: Outcome;
  /** Why the row failed or was not observed. The text may quote the peer. */
  detail: string;
  readonly messages: { isSent: boolean; bytes: Uint8Array }[];
}

/** Gives a row the clause and title of a procedure. `variant` tells the rows of one procedure apart. */
function rowOf(procedure: ProcedureWith<{ clause: unknown }>, variant?: string): [string, string] {
  const [clause, title] = PROCEDURES[procedure].clause;
  return [clause, variant ? `${title}, ${variant}` : title];
}

const ROWS = {
  register: rowOf('register'),
  'audit-state': rowOf('audit-circuit'),
  'audit-packages': rowOf('audit-packages'),
  'audit-root': rowOf('audit-root'),
  'msc-restoration': rowOf('msc-restoration'),
  'ordered-re-register': rowOf('ordered-re-register'),
  'prepare-ip-transport': rowOf('prepare-ip-transport'),
  calls: ['29.232 14.2', 'Other call procedures'],
  release: rowOf('release-termination'),
  'arm-events': rowOf('arm-events'),
  notify: rowOf('notify'),
  'notify-unarmed': rowOf('notify-unarmed'),
  'bearer-released': rowOf('notify-bearer-released'),
  'circuit-out': rowOf('termination-out-of-service', 'one circuit'),
  'circuit-back': rowOf('termination-restoration', 'one circuit'),
  'group-out': rowOf('termination-out-of-service', 'a group'),
  'group-back': rowOf('termination-restoration', 'a group'),
  'graceful lock': rowOf('lock', 'graceful'),
  'forced lock': rowOf('lock', 'forced'),
  'graceful failure': rowOf('failure', 'graceful'),
  'forced failure': rowOf('failure', 'forced'),
  restoration: rowOf('restoration'),
  'communication-up': rowOf('communication-up'),
  're-register': rowOf('re-register'),
  'warm-register': rowOf('warm-register'),
  syntax: ['H.248.1 A, B', 'Every message can be decoded'],
} as const;

/** A check with a trunk peer has these rows too. */
export const TRUNK_ROWS = {
  'trunk-call': ['Q.764 2', 'An ISUP call is answered and released'],
  'gateway-blocking': ['23.205 10.1', 'Circuits are blocked with their gateway'],
  'link-blocking': ['23.205 10.1', 'Circuits are blocked when the link is lost'],
  'termination-blocking': ['23.205 10.7', 'A circuit that is out of service is blocked'],
  'termination-unused': ['23.205 10.7', 'No call is put on a circuit that is out of service'],
  unblocking: ['23.205 10.2', 'Circuits are unblocked when they return'],
  'graceful-spares': ['23.205 10.1', 'Graceful spares the calls'],
  'forced-cuts': ['23.205 10.1', 'Forced cuts the calls'],
} as const;

export type TrunkRowName = keyof typeof TRUNK_ROWS;
export type RowName = keyof typeof ROWS;

export function isRowName(name: string): name is RowName {
  return Object.hasOwn(ROWS, name);
}

export function emptyRows(): Record<RowName, Row> {
  return rowsFrom(ROWS);
}

export function rowsFrom<Name extends string>(table: Record<Name, readonly [string, string]>): Record<Name, Row> {
  const entries = Object.entries<readonly [string, string]>(table).map(([name, [clause, title]]) => [
    name,
    {
      name: name.replace(' ', '-'),
      clause,
      title,
      isOptional: false,
      outcome: 'not observed',
      detail: '',
      messages: [],
    },
  ]);
  return Object.fromEntries(entries) as Record<Name, Row>;
}

const BEST_FIRST: Outcome[] = ['not observed', 'pass', 'inconclusive', 'fail'];

/** Records a result in a row. The row keeps its worst result, and of equal ones the first. */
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

export function countsAgainst({ outcome, isOptional }: Row): boolean {
  return !isOptional && (outcome === 'fail' || outcome === 'inconclusive');
}
