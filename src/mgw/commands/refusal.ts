import type { ErrorDescriptor } from '../../h248/model/values.js';

/**
 * A command throws this to end with an H.248 error. It does not extend Error, because a stack trace costs more than the
 * command.
 */
export class Refusal {
  constructor(readonly error: ErrorDescriptor) {}
}

export function refuse(code: number, text?: string): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- see Refusal
  throw new Refusal({ code, text });
}

export function orRefuse<Value extends string | { id: number }>(outcome: Value | ErrorDescriptor): Value {
  return typeof outcome === 'object' && 'code' in outcome ? refuse(outcome.code, outcome.text) : outcome;
}

export function refuseIf(error: ErrorDescriptor | undefined): void {
  if (error) refuse(error.code, error.text);
}
