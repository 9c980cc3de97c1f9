/** A request from the target that a step answers. */
export interface Answered {
  readonly id: number;
  /** A replay matches the target's new request by this Mc procedure. */
  readonly procedure: string;
  readonly at: number;
  readonly bytes?: Uint8Array;
}

export const STEP_KINDS = ['message', 'raw', 'abort', 'close'] as const;

/** For each kind of id in a message, how far it lies from the live one. */
export type IdOffsets = Readonly<Partial<Record<'transactionId' | 'contextId' | 'requestId' | 'termination', number>>>;

/** The parts of a message that differ from run to run, and that are not its gateway's own. A replay renews them. */
export interface Borrowed {
  /** The message bears the MID of this gateway. */
  readonly midOf?: number;
  /** The requests in which the target gave out the ids or that were open, and the gateways that got them. */
  readonly sources?: readonly { readonly gateway: number; readonly request: Answered }[];
  /** With `transactionId`, the message answers the step's request, or else the first source. */
  readonly offsets?: IdOffsets;
}

/** One action on a gateway's link: sending a message or unframed bytes, or dropping the link. */
export interface Act {
  readonly kind: (typeof STEP_KINDS)[number];
  readonly bytes: Uint8Array;
  /** The request's transaction id, before any mutation. */
  readonly id?: number;
  readonly answers?: Answered;
  readonly borrowed?: Borrowed;
}

/** `boot` resets a gateway's state, `valid` is correct traffic that builds on it, and `case` may do harm. */
export const STEP_ROLES = ['boot', 'valid', 'case'] as const;

/** A recorded act. A finding is a list of these. */
export interface FuzzStep extends Act {
  readonly role: (typeof STEP_ROLES)[number];
  readonly gateway: number;
  readonly at: number;
  readonly name: string;
  /** The number of the case that the gateway was running. */
  readonly number: number;
  readonly field?: string;
  readonly mutator?: string;
  readonly reply?: Uint8Array;
}

/** Lists the gateways that send these steps, or that the steps borrow from. */
export function gatewaysIn(steps: readonly FuzzStep[]): Set<number> {
  const numbers = new Set<number>();
  for (const { gateway, borrowed } of steps) {
    numbers.add(gateway).add(borrowed?.midOf ?? gateway);
    for (const source of borrowed?.sources ?? []) numbers.add(source.gateway);
  }
  return numbers;
}

export type Name = string | readonly string[];

export function spellName(name: Name): string {
  return typeof name === 'string' ? name : name.join('');
}

/** A step whose name may still be in pieces. Few names are ever read, so joining them is put off. */
export interface LiveStep extends Omit<FuzzStep, 'name'> {
  readonly name: Name;
}

/** The prefix for the names of requests that put a gateway into a state. */
export const SET_UP = 'set-up/';

/** The prefix for the names of cases that follow one of the target's calls. */
export const CALL = 'call/';

export const NO_BYTES = new Uint8Array(0);
