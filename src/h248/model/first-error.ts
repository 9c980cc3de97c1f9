import type { CommandReply } from './commands.js';
import type { TransactionResult } from './message.js';
import type { ErrorDescriptor } from './values.js';

export function commandError(command: CommandReply): ErrorDescriptor | undefined {
  if ('error' in command && command.error) return command.error;
  if (!('descriptors' in command)) return undefined;
  return command.descriptors?.find((descriptor) => descriptor.kind === 'error');
}

/** A peer puts an error at the deepest level that fits, so every level of a reply is searched. */
export function firstError(result: TransactionResult): ErrorDescriptor | undefined {
  if (!result.actions) return result.error;
  for (const action of result.actions) {
    for (const command of action.commands) {
      const error = commandError(command);
      if (error) return error;
    }
    if (action.error) return action.error;
  }
  return undefined;
}
