import { append } from '../h248/append.js';
import { ErrorCode } from '../h248/error-codes.js';
import type { CommandReply, CommandRequest } from '../h248/model/commands.js';
import type { ActionReply, ActionRequest } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';

export type CommandOutcome = CommandReply | ErrorDescriptor;

/** The reply of a command that failed, which names the command as well as the error. */
export function failed(command: CommandRequest, error: ErrorDescriptor): CommandReply {
  const descriptors = [{ kind: 'error' as const, ...error }];
  if ('termination' in command) return { kind: command.kind, termination: command.termination, descriptors };
  const { kind, terminations } = command;
  return kind === 'notify' || kind === 'serviceChange'
    ? { kind, terminations, error }
    : { kind, terminations, descriptors };
}

/** Commands run in order. The first failure ends the transaction, unless that command is optional (H.248.1 8). */
export function runActions(
  actions: ActionRequest[],
  run: (command: CommandRequest, contextId: number) => CommandOutcome,
): ActionReply[] {
  let replies: ActionReply[] = [];
  for (const { contextId, commands } of actions) {
    const reply: ActionReply = { contextId, commands: [] };
    replies = append(replies, reply);
    if (commands.length === 0) {
      reply.error = { code: ErrorCode.illegalAction, text: 'the action has no command' };
      return replies;
    }
    for (const command of commands) {
      const outcome = run(command, contextId);
      const hasFailed = 'code' in outcome;
      reply.commands = append(reply.commands, hasFailed ? failed(command, outcome) : outcome);
      if (hasFailed && !command.optional) return replies;
    }
  }
  return replies;
}
