// AuditValue (TS 29.232 14.1.10) and AuditCapability.
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit } from '../../h248/model/audit.js';
import type { CommandRequest, ReplyDescriptor } from '../../h248/model/commands.js';
import { ALL_CONTEXTS, CHOOSE_CONTEXT, isSpecificContext, NULL_CONTEXT } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { circuitId } from '../../h248/termination-names.js';
import { isWildcard, targetOf, type Target } from '../../mc/terminations.js';
import { lowestTimeslot } from '../../mc/trunks.js';
import type { Termination } from '../termination.js';
import { describeCapabilities, describeValues, serviceStateOf, stateDescriptor } from './describe.js';
import { refuse } from './refusal.js';
import type { Scope } from './scope.js';

type AuditCommand = CommandRequest & { kind: 'auditValue' | 'auditCapability' };

function asks({ tokens, items }: Audit, kind: 'packages' | 'media'): boolean {
  return tokens?.includes(kind) === true || items?.some((item) => item.kind === kind) === true;
}

/** Notes 1 and 2 of table 14.1.10.1. */
function checkWildcard({ contextId }: Scope, target: Target, audit: Audit): void {
  const isOneContext = isSpecificContext(contextId);
  if (target.kind !== 'group' && (!isOneContext || target.kind === 'allEphemeral'))
    refuse(ErrorCode.badIdentifier, 'ALL must name one TDM group');
  if (asks(audit, 'packages'))
    refuse(ErrorCode.illegalDescriptor, 'packages are audited on ROOT or on one termination');
}

/** A group whose idle circuits share one state is audited through the first of them. */
function idleGroupAsOne(scope: Scope, pcm: number): Termination[] | undefined {
  const { service, connections } = scope.gateway;
  const idle = scope.idleTimeslots(pcm);
  const out = (service.outOfService.get(pcm) ?? 0) & idle;
  return idle !== 0 && (out === 0 || out === idle)
    ? [connections.circuit(circuitId(pcm, lowestTimeslot(idle)))]
    : undefined;
}

/** False if nothing matches. */
function auditOne(scope: Scope, command: AuditCommand, id: TerminationId): boolean {
  const { kind, audit, wildcardReturn } = command;
  const { gateway, contextId } = scope;
  const target = targetOf(id);
  const describe = (termination: Termination): ReplyDescriptor[] =>
    (kind === 'auditValue' ? describeValues : describeCapabilities)(gateway, termination, audit);
  if (target.kind === 'root' && contextId === ALL_CONTEXTS) {
    // Base H.248's way to list the contexts.
    for (const each of gateway.connections.contexts.keys())
      scope.answer({ kind, termination: id, descriptors: [] }, each);
    return gateway.connections.contexts.size > 0;
  }
  if (isWildcard(target)) checkWildcard(scope, target, audit);
  const wantsOne = wildcardReturn === true && isWildcard(target);
  const found =
    (wantsOne && target.kind === 'group' && contextId === NULL_CONTEXT
      ? idleGroupAsOne(scope, target.pcm)
      : undefined) ?? scope.anyMatching(target);
  if (found.length === 0) return false;
  const state = serviceStateOf(gateway, found[0]!);
  // One descriptor cannot hold two states, so a mixed group is answered circuit by circuit even with W-.
  if (wantsOne && (!asks(audit, 'media') || found.every((each) => serviceStateOf(gateway, each) === state))) {
    const descriptors = describe(found[0]!).map((descriptor) =>
      descriptor.kind === 'media' ? stateDescriptor(state) : descriptor,
    );
    // Those of one context come together.
    found.forEach(({ context }, index) => {
      if (index === 0 || context !== found[index - 1]!.context)
        scope.answer({ kind, termination: id, descriptors }, context?.id);
    });
  } else {
    for (const each of found)
      scope.answer(
        { kind, termination: isWildcard(target) ? each.name : id, descriptors: describe(each) },
        each.context?.id,
      );
  }
  return true;
}

/** To match nothing is a usual outcome of an audit, and so too frequent to be thrown. */
export function runAudit(scope: Scope, command: AuditCommand): ErrorDescriptor | undefined {
  if (scope.contextId === CHOOSE_CONTEXT) refuse(ErrorCode.badIdentifier, 'CHOOSE cannot be audited');
  for (const id of command.terminations ?? [command.termination])
    if (!auditOne(scope, command, id)) return { code: ErrorCode.noMatch };
  return undefined;
}
