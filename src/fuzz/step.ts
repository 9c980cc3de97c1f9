/** A request from the target that a step answers. */
export interface Answered {
  readonly id: number;
  /** A replay matches the target's new request by this Mc procedure. */
  readonly procedure: string;
  readonly at: number;
  readonly bytes?: Uint8Array;
}

export const STEP_KINDS = ['message', 'raw', 'abort', 'close'] as const;

/** One action on a gateway's link: sending a message or unframed bytes, or dropping the link. */
export interface Act {
  readonly kind: (typeof STEP_KINDS)[number];
  readonly bytes: Uint8Array;
  /** The request's transaction id, before any mutation. */
  readonly id?: number;
  readonly answers?: Answered;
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

export const NO_BYTES = new Uint8Array(0);
