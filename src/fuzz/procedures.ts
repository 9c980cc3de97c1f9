// A gateway's valid requests, used as probes, to reach states, and in sequences.
import { NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { procedureNames, type FuzzProcedure } from '../mc/procedures.js';
import type { Departure, ServiceChange } from '../mc/service-changes.js';
import { circuitName } from '../mc/terminations.js';
import type { Gateway } from '../mgw/gateway.js';
import { auditRequest, changeRequest, usualEvent } from '../mgw/requests.js';
import { notifyActions } from '../mgw/state/detection.js';

type Build = (gateway: Gateway, now: number) => ActionRequest[] | Uint8Array;
type Subject = (gateway: Gateway) => TerminationId;

const root: Subject = ({ fleet }) => fleet.root;
export const circuit: Subject = ({ equipment }) => circuitName(equipment.trunks.first, 1);
export const group: Subject = ({ equipment }) => circuitName(equipment.trunks.first, '*');

function opening(procedure: ServiceChange): Build {
  return ({ fleet, equipment }, now) => fleet.registrationAt(procedure, equipment, now);
}

function change(subject: Subject, procedure: ServiceChange, departure?: Departure): Build {
  return (gateway) => changeRequest(gateway, procedure, subject(gateway), departure).actions;
}

function notify(subject: Subject, name: string): Build {
  return (gateway, now) => notifyActions(gateway, NULL_CONTEXT, subject(gateway), 0, usualEvent(name), now);
}

/** The Notify is for a call if there is one, and otherwise for a context that the target does not know. */
function notifyInCall(name: string): Build {
  return (gateway, now) => {
    const [context] = gateway.connections.contexts.values();
    const termination = context?.terminations[0];
    const id = termination?.name ?? circuit(gateway);
    return notifyActions(gateway, context?.id ?? 1, id, termination?.events?.requestId ?? 1, usualEvent(name), now);
  };
}

/** Case numbers follow this order, so a new entry goes last. */
export const FUZZ_REQUESTS: Readonly<Record<FuzzProcedure, Build>> = {
  register: opening('register'),
  notify: notify(root, 'chp/mgcon'),
  failure: change(root, 'failure'),
  lock: change(root, 'lock'),
  restoration: change(root, 'restoration'),
  'communication-up': opening('communication-up'),
  'circuit-forced': change(circuit, 'termination-out-of-service'),
  'circuit-restoration': change(circuit, 'termination-restoration'),
  'warm-register': opening('warm-register'),
  failover: opening('failover'),
  're-register': opening('re-register'),
  'bearer-released': notifyInCall('g/cause'),
  'circuit-graceful': change(circuit, 'termination-out-of-service', 'graceful'),
  'group-forced': change(group, 'termination-out-of-service'),
  'group-restoration': change(group, 'termination-restoration'),
  'forced-lock': change(root, 'lock', 'forced'),
  'capability-update': change(root, 'capability-update'),
  inactivity: notify(root, 'it/ito'),
  heartbeat: notifyInCall('hangterm/thb'),
  digit: notify(circuit, 'dd/d5'),
  'audit-value': (gateway) => auditRequest(gateway).actions,
};

export const PROCEDURE_NAMES = Object.keys(FUZZ_REQUESTS) as FuzzProcedure[];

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

const OPENINGS: readonly string[] = procedureNames(({ effect }) => effect === 'registers');

export function versionFor(procedure: FuzzProcedure, { opening, agreed }: Versions): number {
  return OPENINGS.includes(procedure) ? opening : agreed;
}

/** Says whether a request from the target is an Add, with which every call starts. */
export function startsCall(procedure: string): boolean {
  return /^(?:reserve|prepare|establish)-/.test(procedure);
}
