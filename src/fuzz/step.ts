/** A request of the target's, as a step that answers it remembers it. */
export interface Answered {
  readonly id: number;
  /** Its Mc procedure, by which a replay finds the request that takes its place. */
  readonly procedure: string;
  /** When it came. */
  readonly at: number;
  readonly bytes?: Uint8Array;
}

export const STEP_KINDS = ['message', 'raw', 'abort', 'close'] as const;

/** One thing to do on a gateway's link: send a message or unframed bytes, or drop the link. */
export interface Act {
  readonly kind: (typeof STEP_KINDS)[number];
  readonly bytes: Uint8Array;
  /** Of the request that the bytes hold, or held before they were mutated. */
  readonly id?: number;
  readonly answers?: Answered;
}

/** `boot` starts a gateway's state afresh, `valid` is sound traffic that builds on it, and `case` is what may do harm. */
export const STEP_ROLES = ['boot', 'valid', 'case'] as const;

/** An act as it was done. A finding is a list of these. */
export interface FuzzStep extends Act {
  readonly role: (typeof STEP_ROLES)[number];
  readonly gateway: number;
  /** Milliseconds on the clock of its session. */
  readonly at: number;
  readonly name: string;
  /** Of the case that the gateway was on. */
  readonly number: number;
  /** Its rows in the coverage table, for a case. */
  readonly field?: string;
  readonly mutator?: string;
  /** The message with the target's first reply. */
  readonly reply?: Uint8Array;
}

/** Whole, or in the pieces that a mutator gives. */
export type Name = string | readonly string[];

export function spellName(name: Name): string {
  return typeof name === 'string' ? name : name.join('');
}

/** A step as it is being done. Few names are ever read, so it may have its own in pieces still. */
export interface LiveStep extends Omit<FuzzStep, 'name'> {
  readonly name: Name;
}

/** How the name of a request starts that puts a gateway into a state. */
export const SET_UP = 'set-up/';

export const NO_BYTES = new Uint8Array(0);
