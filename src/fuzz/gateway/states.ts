import { ErrorCode } from '../../h248/error-codes.js';
import type { ActionReply } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import type { FuzzProcedure } from '../../mc/procedures.js';

/** Each state other than `registered`, with the request that leads there from `registered`. */
export const STATES = {
  unregistered: undefined,
  locked: 'lock',
  failed: 'failure',
  'circuits-blocked': 'group-forced',
} as const satisfies Record<string, FuzzProcedure | undefined>;
export type FuzzedState = keyof typeof STATES | 'registered';
export const UNUSUAL_STATES = Object.keys(STATES) as FuzzedState[];

const UNAUTHORISED = 402;
/** These errors mean that the target does not know the gateway. */
export const NOT_KNOWN: readonly number[] = [UNAUTHORISED, ErrorCode.notAuthorised, ErrorCode.notRegistered];

/** Classifies a reply. Error texts quote their input, so only their first letters count. */
export function kindOfReply(actions: ActionReply[] | undefined, error: ErrorDescriptor | undefined): string {
  const shape = actions?.[0]?.commands[0]?.kind ?? String(actions?.length);
  return error ? `${error.code} ${shape} ${error.text?.slice(0, 32).replace(/[^a-z]+/gi, '') ?? ''}` : shape;
}
