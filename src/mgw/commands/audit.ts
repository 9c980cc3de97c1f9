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
import type { Termination } from '../state/termination.js';
import { describeCapabilities, describeValues, stateDescriptor } from './describe.js';
import { refuse } from './refusal.js';
import type { Scope } from './scope.js';

type AuditCommand = CommandRequest & { kind: 'auditValue' | 'auditCapability' };

function asks({ tokens, items }: Audit, kind: 'packages' | 'media'): boolean {
  return tokens?.includes(kind) === true || items?.some((item) => item.kind === kind) === true;
}

/** Refuses the wildcards that notes 1 and 2 of table 14.1.10.1 rule out. */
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

function describe({ gateway, now }: Scope, { kind, audit }: AuditCommand, termination: Termination): ReplyDescriptor[] {
  return kind === 'auditValue'
    ? describeValues(gateway, termination, audit, now)
    : describeCapabilities(gateway, termination, audit);
}

/** Answers an audit of ROOT in context ALL, which in H.248.1 lists the contexts. */
function listContexts(scope: Scope, { kind }: AuditCommand, id: TerminationId): boolean {
  const { contexts } = scope.gateway.connections;
  scope.spend(contexts.size, 'a list of contexts');
  for (const each of contexts.keys()) scope.answer({ kind, termination: id, descriptors: [] }, each);
  return contexts.size > 0;
}

/**
 * Gives one reply for a whole wildcard. Returns false if the terminations differ in state, since one descriptor cannot
 * hold two.
 */
function answerAsOne(scope: Scope, command: AuditCommand, id: TerminationId, found: Termination[]): boolean {
  const { gateway } = scope;
  const state = gateway.service.stateOf(found[0]!);
  if (asks(command.audit, 'media')) for (const each of found) if (gateway.service.stateOf(each) !== state) return false;
  const descriptors = describe(scope, command, found[0]!).map((descriptor) =>
    descriptor.kind === 'media' ? stateDescriptor(state) : descriptor,
  );
  // `found` lists the terminations of one context together.
  for (let index = 0; index < found.length; index++) {
    const { context } = found[index]!;
    if (index === 0 || context !== found[index - 1]!.context)
      scope.answer({ kind: command.kind, termination: id, descriptors }, context?.id);
  }
  return true;
}

/** Audits one termination id. Returns false if nothing matches it. */
function auditOne(scope: Scope, command: AuditCommand, id: TerminationId): boolean {
  const { kind, audit, wildcardReturn } = command;
  const { contextId } = scope;
  const target = targetOf(id);
  if (target.kind === 'root' && contextId === ALL_CONTEXTS) return listContexts(scope, command, id);
  const isMany = isWildcard(target);
  if (isMany && scope.gateway.fleet.settings.mcOnly) checkWildcard(scope, target, audit);
  const wantsOne = wildcardReturn === true && isMany;
  const found =
    (wantsOne && target.kind === 'group' && contextId === NULL_CONTEXT
      ? idleGroupAsOne(scope, target.pcm)
      : undefined) ?? scope.anyMatching(target);
  if (found.length === 0) return false;
  scope.spendOnAudit(found);
  if (wantsOne && answerAsOne(scope, command, id, found)) return true;
  for (const each of found) {
    const descriptors = describe(scope, command, each);
    scope.answer({ kind, termination: isMany ? each.name : id, descriptors }, each.context?.id);
  }
  return true;
}

/** Returns error 431 instead of throwing it, because audits often match nothing and throwing is slow. */
export function runAudit(scope: Scope, command: AuditCommand): ErrorDescriptor | undefined {
  if (scope.contextId === CHOOSE_CONTEXT) refuse(ErrorCode.badIdentifier, 'CHOOSE cannot be audited');
  for (const id of command.terminations ?? [command.termination])
    if (!auditOne(scope, command, id)) return { code: ErrorCode.noMatch };
  return undefined;
}
