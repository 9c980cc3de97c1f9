import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';
import type { SiteChange } from './change.js';

const MAX_DEPTH = 1000;

export type Holder = Record<string | number, unknown>;

/**
 * A case being built. It is a message until the first change to its octets. The mutator's copy of a seed is changed in
 * place and then restored, which is much cheaper than copying the path to each field.
 */
export class Draft {
  message!: Message;
  /** `message` still has the seed's parts down to this depth. */
  intactDepth = 0;
  private encoded: Buffer | undefined = undefined;
  /** Each change in place adds three items: the holder, the key and the old value. */
  private readonly undo: unknown[] = [];
  private undoLength = 0;

  constructor(readonly codec: Codec) {}

  get bytes(): Buffer {
    return (this.encoded ??= this.codec.encode(this.message));
  }

  set bytes(bytes: Buffer) {
    this.encoded = bytes;
  }

  /** `isOwn` means that the sites point into this very message. */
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

  /** Returns the octets that a change would give, and undoes the change. */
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
  /** This stage encodes the message, with one field overwritten. */
  encoding,
  syntax,
  octets,
}

/** A place in a seed, with every change that can be made there. */
export interface Site<Edit = unknown> {
  readonly stage: SiteStage;
  readonly path: string;
  readonly field: string;
  /** Two sites have the same role if a target probably handles them with the same code. */
  readonly role: string;
  /** The number of parts on the site's path that the seed lacks. */
  readonly distance: number;
  /** The number of parts on the site's path that the seed has. */
  readonly depth: number;
  /** The field's meaning depends on the procedure, so it is tried in every seed. */
  readonly isProcedural: boolean;
  /** A decoder cannot skip the field. */
  readonly isEssential: boolean;
  /** The changes test only the decoder, so they are tried early, and once for each field. */
  readonly isOncePerField: boolean;
  /** The kind of value that a site of the model holds. */
  readonly holds: string;
  readonly changes: readonly SiteChange<Edit>[];
  apply(this: void, draft: Draft, edit: Edit): void;
}

type Essentials<Edit> = Pick<Site<Edit>, 'path' | 'field' | 'role' | 'changes' | 'apply'>;

/** Gives every site the same hidden class. */
export function siteOf<Edit>(stage: SiteStage, parts: Essentials<Edit> & Partial<Site<Edit>>): Site<Edit> {
  const { path, field, role, changes, apply, distance = 0, depth = 0, holds = '' } = parts;
  const { isProcedural = false, isEssential = false, isOncePerField = false } = parts;
  return {
    stage,
    path,
    field,
    role,
    distance,
    depth,
    isProcedural,
    isEssential,
    isOncePerField,
    holds,
    changes,
    apply,
  };
}

export interface Mutation {
  readonly site: Site;
  readonly change: SiteChange;
}
