import { ErrorCode } from '../../h248/error-codes.js';
import type { CommandRequest } from '../../h248/model/commands.js';
import { isSpecificContext, NULL_CONTEXT, type ActionReply, type ActionRequest } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { failed } from '../../transaction/run-actions.js';
import { runAudit } from './audit.js';
import { runAmm, runSubtract } from './connect.js';
import { runContextProperties, runKnownTopology } from './context-properties.js';
import { Refusal, refuse } from './refusal.js';
import { Scope, type AfterReply, type CommandedGateway } from './scope.js';
import { runServiceChange, type Origin } from './service-change.js';

/** Runs one command, and returns or throws its error. */
function runCommand(scope: Scope, command: CommandRequest, origin: Origin): ErrorDescriptor | void {
  if (command.terminations?.length === 0) refuse(ErrorCode.commandSyntax, 'no termination id');
  switch (command.kind) {
    case 'auditValue':
    case 'auditCapability':
      return runAudit(scope, command);
    case 'subtract':
      return runSubtract(scope, command, origin.receivedAt);
    case 'serviceChange':
      return runServiceChange(scope, command, origin);
    case 'notify':
      return refuse(ErrorCode.unsupportedCommand, 'only a gateway sends Notify');
    default:
      return runAmm(scope, command);
  }
}

function errorIn(thrown: unknown): ErrorDescriptor {
  if (thrown instanceof Refusal) return thrown.error;
  throw thrown;
}

/** Runs one command, and returns false if its failure ends the transaction. */
function goesOn(scope: Scope, command: CommandRequest, origin: Origin): boolean {
  let error: ErrorDescriptor | void;
  try {
    error = runCommand(scope, command, origin);
  } catch (thrown) {
    error = errorIn(thrown);
  }
  if (!error) return true;
  scope.answer(failed(command, error));
  if (!command.optional) scope.after.failed = { error, contextId: scope.contextId, command };
  return command.optional === true;
}

/** Runs one action, and returns false if its failure ends the transaction. */
function runAction(scope: Scope, action: ActionRequest, origin: Origin): boolean {
  const { contextId, commands } = action;
  try {
    if (isSpecificContext(contextId)) scope.context.isConfirmed = true;
    const rest = runKnownTopology(scope, action);
    for (const command of commands) if (!goesOn(scope, command, origin)) return false;
    runContextProperties(scope, rest);
    return true;
  } catch (thrown) {
    const error = (scope.replyFor().error = errorIn(thrown));
    scope.after.failed = { error, contextId: scope.contextId, command: commands[0] };
    return false;
  }
}

/** Commands run in order. The first failure ends the transaction, unless that command is optional (H.248.1 8). */
export function executeActions(
  gateway: CommandedGateway,
  actions: ActionRequest[],
  origin: Origin,
  after: AfterReply,
  now: number,
): ActionReply[] {
  let ids = 0;
  for (const { commands, context } of actions) {
    ids += 1 + (context?.topology?.length ?? 0);
    for (const { terminations } of commands) ids += terminations?.length ?? 1;
  }
  const error = gateway.layer.limits.checkItems(ids, 'terminations in a transaction');
  if (error) {
    after.failed = { error, contextId: NULL_CONTEXT, command: undefined };
    return [{ contextId: NULL_CONTEXT, commands: [], error }];
  }
  let replies: ActionReply[] = [];
  for (const action of actions) {
    const scope = new Scope(gateway, action.contextId, after, now);
    const hasRun = runAction(scope, action, origin);
    if (replies.length === 0) replies = scope.replies;
    else for (const reply of scope.replies) replies.push(reply);
    if (!hasRun) break;
  }
  return replies;
}
