// A gateway's valid requests, used as probes, to reach states, and in sequences.
import { NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import type { Parameter } from '../h248/model/values.js';
import { parameter } from '../mc/parameters.js';
import { serviceChangeOn, servicesOf, type Departure, type ServiceChange } from '../mc/service-changes.js';
import { circuitName } from '../mc/terminations.js';
import { notifyActions } from '../mgw/state/detection.js';
import type { Gateway } from '../mgw/gateway.js';

type Build = (gateway: Gateway, now: number) => ActionRequest[] | Uint8Array;
type Subject = (gateway: Gateway) => TerminationId;

const root: Subject = ({ fleet }) => fleet.root;
export const circuit: Subject = ({ equipment }) => circuitName(equipment.trunks.first, 1);
export const group: Subject = ({ equipment }) => circuitName(equipment.trunks.first, '*');

function opening(procedure: ServiceChange): Build {
  return ({ fleet, equipment }, now) => fleet.registrationAt(procedure, equipment, now);
}

function change(subject: Subject, procedure: ServiceChange, departure?: Departure): Build {
  return (gateway) =>
    serviceChangeOn(subject(gateway), servicesOf(procedure, gateway.fleet.settings.reasons, departure));
}

function notify(subject: Subject, name: string, ...parameters: Parameter[]): Build {
  return (gateway, now) => notifyActions(gateway, NULL_CONTEXT, subject(gateway), 0, { name, parameters }, now);
}

/** The Notify is for a call if there is one, and otherwise for a context that the target does not know. */
function notifyInCall(name: string, ...parameters: Parameter[]): Build {
  return (gateway, now) => {
    const [context] = gateway.connections.contexts.values();
    const termination = context?.terminations[0];
    const id = termination?.name ?? circuit(gateway);
    return notifyActions(gateway, context?.id ?? 1, id, termination?.events?.requestId ?? 1, { name, parameters }, now);
  };
}

export const PROCEDURES = {
  register: opening('register'),
  notify: notify(root, 'chp/mgcon', parameter('reduction', '0')),
  failure: change(root, 'failure'),
  lock: change(root, 'lock'),
  restoration: change(root, 'restoration'),
  'communication-up': opening('communication-up'),
  'circuit-forced': change(circuit, 'termination-out-of-service'),
  'circuit-restoration': change(circuit, 'termination-restoration'),
  'warm-register': opening('warm-register'),
  failover: opening('failover'),
  're-register': opening('re-register'),
  'bearer-released': notifyInCall('g/cause', parameter('Generalcause', 'FT')),
  'circuit-graceful': change(circuit, 'termination-out-of-service', 'graceful'),
  'group-forced': change(group, 'termination-out-of-service'),
  'group-restoration': change(group, 'termination-restoration'),
  'forced-lock': change(root, 'lock', 'forced'),
  'capability-update': change(root, 'capability-update'),
  inactivity: notify(root, 'it/ito'),
  heartbeat: notifyInCall('hangterm/thb'),
  digit: notify(circuit, 'dd/d5'),
  'audit-value': (gateway) => [
    { contextId: NULL_CONTEXT, commands: [{ kind: 'auditValue', termination: root(gateway), audit: {} }] },
  ],
} as const satisfies Record<string, Build>;

export type FuzzProcedure = keyof typeof PROCEDURES;
export const PROCEDURE_NAMES = Object.keys(PROCEDURES) as FuzzProcedure[];

/** The header versions that the target accepts. */
export interface Versions {
  /** The version of a registration. H.248.1 11.3 requires 1, but a strict stack accepts only its own. */
  opening: number;
  agreed: number;
}

/** A request is the same every time, unless it has a time stamp or belongs to a call. */
export function isConstant(procedure: FuzzProcedure, { fleet }: Gateway): boolean {
  return !fleet.settings.timeStamp && procedure !== 'bearer-released' && procedure !== 'heartbeat';
}

const OPENINGS: readonly FuzzProcedure[] = ['register', 'warm-register', 'failover', 're-register'];

export function versionFor(procedure: FuzzProcedure, { opening, agreed }: Versions): number {
  return OPENINGS.includes(procedure) ? opening : agreed;
}
