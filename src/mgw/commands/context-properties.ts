// Topology, priority and emergency. The gateway switches no media, so it only checks, stores and reports them.
import { ErrorCode } from '../../h248/error-codes.js';
import type { ActionRequest, ContextProperties, Topology } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import { targetOf } from '../../mc/terminations.js';
import { refuse } from './refusal.js';
import type { Scope } from './scope.js';

/** CHOOSE stands for the termination that the action has just added. */
function namesOf(scope: Scope, id: TerminationId): string[] {
  const target = targetOf(id);
  const found = target.kind === 'chooseEphemeral' ? scope.context.terminations.slice(-1) : scope.matching(target);
  return found.map(({ name }) => name);
}

function withTriple(scope: Scope, before: Topology[], triple: Topology): Topology[] {
  const pairs = namesOf(scope, triple.from).flatMap((from) =>
    namesOf(scope, triple.to).map((to) => ({ ...triple, from, to })),
  );
  const added = pairs.filter(({ from, to }) => from !== to);
  if (added.length === 0) refuse(ErrorCode.unsupportedValue, 'a topology needs two terminations');
  const isReplaced = (old: Topology): boolean =>
    added.some(({ from, to }) => (old.from === from && old.to === to) || (old.from === to && old.to === from));
  return [...before.filter((old) => !isReplaced(old)), ...added];
}

/**
 * Applies the topology triples whose terminations are already in the context, because the action's commands may
 * subtract them. Returns the action with the remaining triples, which need terminations that the commands add.
 */
export function runKnownTopology(scope: Scope, action: ActionRequest): ActionRequest {
  const triples = action.context?.topology;
  const context = triples && scope.gateway.connections.contexts.get(scope.contextId);
  if (!context || action.commands.length === 0) return action;
  const isThere = (id: TerminationId): boolean => {
    const target = targetOf(id);
    return 'id' in target && context.terminations.some((each) => each.id === target.id);
  };
  const known = triples.filter(({ from, to }) => isThere(from) && isThere(to));
  context.properties.topology = known.reduce(
    (all, triple) => withTriple(scope, all, triple),
    context.properties.topology ?? [],
  );
  return { ...action, context: { ...action.context, topology: triples.filter((triple) => !known.includes(triple)) } };
}

/** Runs after the action's commands, so that the context and its terminations exist. */
export function runContextProperties(scope: Scope, { context: given, contextAudit, commands }: ActionRequest): void {
  if (!given && !contextAudit && commands.length > 0) return;
  // The commands may have ended the context, and its properties with it.
  if (commands.length > 0 && !scope.gateway.connections.contexts.has(scope.contextId)) return;
  const { context } = scope;
  const { priority = 0, emergency = false, topology = [] } = context.properties;
  const after: ContextProperties = (context.properties = {
    priority: given?.priority ?? priority,
    emergency: given?.emergency ?? emergency,
    topology: (given?.topology ?? []).reduce((all, triple) => withTriple(scope, all, triple), topology),
  });
  if (commands.length > 0 && !contextAudit) return;
  const wants = (key: 'priority' | 'emergency' | 'topology'): boolean => (contextAudit ?? given)?.[key] !== undefined;
  const told: ContextProperties = {};
  if (wants('topology') && after.topology!.length > 0) told.topology = after.topology;
  if (wants('emergency') && after.emergency) told.emergency = true;
  // Before version 3 the reply to an action cannot be empty.
  if (wants('priority') || Object.keys(told).length === 0) told.priority = after.priority;
  scope.replyFor().context = told;
}
