import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';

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
