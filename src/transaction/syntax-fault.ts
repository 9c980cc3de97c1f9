// How a syntax error is reported back (H.248.1 8.2.2).
import type { BrokenRequest, DecodeError } from '../h248/errors.js';
import { commandError } from '../h248/model/first-error.js';
import type { ActionReply, ActionRequest, TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';

export interface SyntaxFault {
  readonly error: ErrorDescriptor;
  readonly errorAt: BrokenRequest['errorAt'];
}

/** Makes the Error descriptor for a syntax fault. Its text has only characters that every encoding can quote. */
export function describeFault({ code, offset, reason }: DecodeError): ErrorDescriptor {
  const worded = reason.replaceAll("'{'", 'an opening brace').replaceAll("'}'", 'a closing brace');
  return { code, text: `offset ${offset}: ${worded}`.replace(/[^ -~]|["{};]/g, '?').slice(0, 120) };
}

function hasEnded({ commands }: ActionReply, readable: ActionRequest[]): boolean {
  const last = commands.at(-1);
  return last !== undefined && commandError(last) !== undefined && !readable.at(-1)?.commands.at(-1)?.optional;
}

/** Adds the syntax error to the result of the readable actions, unless an earlier failure has ended the transaction. */
export function withSyntaxError(
  result: TransactionResult,
  readable: ActionRequest[],
  { error, errorAt }: SyntaxFault,
): TransactionResult {
  const last = result.actions?.at(-1);
  if (!result.actions || last?.error || (last && hasEnded(last, readable))) return result;
  if (typeof errorAt === 'object')
    return { actions: [...result.actions, { contextId: errorAt.contextId, error, commands: [] }] };
  return last ? { actions: [...result.actions.slice(0, -1), { ...last, error }] } : { error };
}
