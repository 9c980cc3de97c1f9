import type { SiteChange } from './change.js';
import type { Draft } from './draft.js';

/** The order in which the changes of a stacked case apply. */
export const enum SiteStage {
  model,
  /** Encodes the message, with one field overwritten. */
  encoding,
  syntax,
  octets,
}

/** A place in a seed, with every change that can be made there. */
export interface Site<Edit = unknown> {
  readonly stage: SiteStage;
  /** Unique in its seed. */
  readonly path: string;
  readonly field: string;
  /** Equal for two sites that a target is likely to handle with the same code. */
  readonly role: string;
  /** How many of the parts that lead to it, itself included, the seed lacks. */
  readonly distance: number;
  /** How many of them the seed has. */
  readonly depth: number;
  /** What it means depends on the procedure, so it is worth trying in every seed. */
  readonly isProcedural: boolean;
  /** A decoder cannot pass over it. */
  readonly isEssential: boolean;
  /** Its few changes are for the decoder, so it is tried early, and in only one of its field's places. */
  readonly isOncePerField: boolean;
  readonly changes: readonly SiteChange<Edit>[];
  apply(this: void, draft: Draft, edit: Edit): void;
}

type Essentials<Edit> = Pick<Site<Edit>, 'path' | 'field' | 'role' | 'changes' | 'apply'>;

/** Gives every site the same hidden class. */
export function siteOf<Edit>(stage: SiteStage, parts: Essentials<Edit> & Partial<Site<Edit>>): Site<Edit> {
  const { path, field, role, changes, apply, distance = 0, depth = 0 } = parts;
  const { isProcedural = false, isEssential = false, isOncePerField = false } = parts;
  return { stage, path, field, role, distance, depth, isProcedural, isEssential, isOncePerField, changes, apply };
}
