import { decode } from '../h248/codecs.js';
import { DecodeError } from '../h248/errors.js';
import type { Transaction } from '../h248/model/message.js';

function namesVersion(transaction: Transaction): boolean {
  if (transaction.kind !== 'reply') return false;
  const commands = transaction.actions?.flatMap((action) => action.commands) ?? [];
  return commands.some((command) => command.kind === 'serviceChange' && command.services?.version !== undefined);
}

/** What a message that accepts a boot leaves out, if anything: the first reply must have a Version (H.248.1 B.2). */
export function registerReplyFault(bytes: Uint8Array): string | undefined {
  try {
    return decode(bytes).transactions?.some(namesVersion) ? undefined : 'the reply has no ServiceChangeVersion';
  } catch (error) {
    // The fault lies in another of its transactions, and has a row of its own.
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
