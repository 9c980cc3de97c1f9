// The audits of TS 29.232 14.1.10, as the MSC Server sends them.
import type { Audit } from '../h248/model/audit.js';
import type { CommandRequest } from '../h248/model/commands.js';
import { ALL_CONTEXTS, NULL_CONTEXT, type ActionReply, type ActionRequest } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { circuitName } from '../mc/terminations.js';
import type { Request } from '../transaction/exchange.js';

/** Version 1 has no individual audit, so the whole Media descriptor is asked for. */
function stateAudit(version: number): Audit {
  return version < 2
    ? { tokens: ['media'] }
    : { items: [{ kind: 'media', terminationState: { properties: [], serviceState: true } }] };
}

function auditValue(termination: TerminationId, audit: Audit, optional?: true, wildcardReturn?: true): CommandRequest {
  return { kind: 'auditValue', termination, audit, optional, wildcardReturn };
}

export interface AuditedState {
  termination: TerminationId;
  isInService: boolean;
}

export function statesIn(actions: ActionReply[]): AuditedState[] {
  const states: AuditedState[] = [];
  for (const { commands } of actions) {
    for (const reply of commands) {
      if (reply.kind !== 'auditValue') continue;
      const media = reply.descriptors?.find((descriptor) => descriptor.kind === 'media');
      if (!media) continue;
      // In service is the default, which a whole Media descriptor may leave out.
      const isInService = (media.terminationState?.serviceState ?? 'inService') === 'inService';
      for (const termination of reply.terminations ?? [reply.termination ?? ''])
        states.push({ termination, isInService });
    }
  }
  return states;
}

const lacksState = (actions: ActionReply[]): string | undefined =>
  statesIn(actions).length > 0 ? undefined : 'the reply to an audit has no service state';

export function rootAudit(root: TerminationId): Request {
  return { procedure: 'audit-root', actions: [{ contextId: NULL_CONTEXT, commands: [auditValue(root, {})] }] };
}

export function packagesAudit(root: TerminationId): Request {
  return {
    procedure: 'audit-packages',
    actions: [{ contextId: NULL_CONTEXT, commands: [auditValue(root, { tokens: ['packages'] })] }],
  };
}

/** `mayBeBusy` tells whether a call may have the circuit. */
export function circuitAudit(pcm: number, timeslot: number, version: number, mayBeBusy: () => boolean): Request {
  const actions = [
    { contextId: NULL_CONTEXT, commands: [auditValue(circuitName(pcm, timeslot), stateAudit(version))] },
  ];
  return { procedure: 'audit-circuit', actions, expect: 'busyCircuit', isInState: mayBeBusy, fault: lacksState };
}

/** The Null context has only the idle circuits, so with `mayBeBusy` those in all the other contexts are audited too. */
export function groupAudit(pcm: number, version: number, mayBeBusy: boolean): Request {
  const inContext = (contextId: number, wildcardReturn?: true): ActionRequest => ({
    contextId,
    commands: [auditValue(circuitName(pcm, '*'), stateAudit(version), mayBeBusy || undefined, wildcardReturn)],
  });
  const idle = inContext(NULL_CONTEXT, true);
  const actions = mayBeBusy ? [idle, inContext(ALL_CONTEXTS)] : [idle];
  return { procedure: 'audit-group', actions, expect: mayBeBusy ? 'emptyGroup' : undefined, fault: lacksState };
}

/** Asks for the list of contexts, as H.248.1 allows. A gateway that keeps strictly to the Mc profile may refuse. */
export function contextsAudit(root: TerminationId): Request {
  return {
    procedure: 'audit-contexts',
    actions: [{ contextId: ALL_CONTEXTS, commands: [auditValue(root, {})] }],
    expect: 'contextList',
  };
}
