import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';
import type { SiteChange } from './change.js';

const MAX_DEPTH = 1000;

/** A record or a list of the message model. */
export type Holder = Record<string | number, unknown>;

/**
 * A case in the making. It is a message until the first change to its octets. The mutator's own copy of a seed is
 * changed in place and then restored, which is much cheaper than copying the way to each field.
 */
export class Draft {
  message!: Message;
  /** Parts of the seed down to this depth are known to be in `message` still. */
  intactDepth = 0;
  private encoded: Buffer | undefined = undefined;
  /** A holder, its key and the old value, for each change in place. */
  private readonly undo: unknown[] = [];
  private undoLength = 0;

  constructor(readonly codec: Codec) {}

  get bytes(): Buffer {
    return (this.encoded ??= this.codec.encode(this.message));
  }

  set bytes(bytes: Buffer) {
    this.encoded = bytes;
  }

  /** Only the very message that its sites were found in is `isOwn`. */
  start(message: Message, isOwn: boolean): void {
    this.message = message;
    this.intactDepth = isOwn ? MAX_DEPTH : 0;
    this.encoded = undefined;
  }

  put(holder: Holder, key: string | number, old: unknown, value: unknown): void {
    const { undo } = this;
    undo[this.undoLength++] = holder;
    undo[this.undoLength++] = key;
    undo[this.undoLength++] = old;
    holder[key] = value;
  }

  /** The octets that a change would give. The message stays as it is. */
  encodedAfter<Value>(change: (value: Value) => void, value: Value): Buffer {
    const { message, intactDepth, undoLength } = this;
    change(value);
    const bytes = this.codec.encode(this.message);
    this.restore(undoLength);
    this.message = message;
    this.intactDepth = intactDepth;
    return bytes;
  }

  restore(undoLength = 0): void {
    const { undo } = this;
    for (let at = this.undoLength - 3; at >= undoLength; at -= 3)
      (undo[at] as Holder)[undo[at + 1] as string] = undo[at + 2];
    this.undoLength = undoLength;
  }
}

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

/** One change at one site. */
export interface Mutation {
  readonly site: Site;
  readonly change: SiteChange;
}
