// Decoding and encoding are synchronous and never nest, so each thread needs one buffer for each. They are constants
// because V8 then compiles their address and length into the code, which makes every access much cheaper.
import { Buffer } from 'node:buffer';
import { MAX_MESSAGE_BYTES } from './limits.js';

/**
 * A copy of the message being decoded. A zero octet follows it, so that a scan of text needs no test for the end.
 * BER uses the room after it to join the chunks of a string.
 */
export const INPUT: Buffer = Buffer.from(new ArrayBuffer(2 * MAX_MESSAGE_BYTES + 8));
export const INPUT_VIEW = new DataView(INPUT.buffer);

/** Views are cached up to this length. Longer messages are rare. */
const MAX_KEPT_VIEW = 1024;

/** Caches views of each length that start or end at one offset. Making a view costs as much as copying a message. */
export class Views {
  private readonly kept = new Array<Uint8Array | undefined>(MAX_KEPT_VIEW).fill(undefined);

  constructor(
    private readonly memory: ArrayBuffer,
    private readonly side: 'from' | 'until',
    private readonly offset: number,
  ) {}

  of(length: number): Uint8Array {
    return length < MAX_KEPT_VIEW ? (this.kept[length] ??= this.make(length)) : this.make(length);
  }

  private make(length: number): Uint8Array {
    return new Uint8Array(this.memory, this.side === 'from' ? this.offset : this.offset - length, length);
  }
}

/** Every offset in a message fits this mask. Masking a sum lets V8 omit its overflow check. */
export const OFFSET_MASK = 0xffff;
/** The mask for printing text, which may exceed the limit and then backtrack. */
export const PRINT_MASK = 0x1ffff;

export const OUTPUT = new Uint8Array(PRINT_MASK + 8);
export const OUTPUT_VIEW = new DataView(OUTPUT.buffer);
export const OUTPUT_HEADS = new Views(OUTPUT.buffer, 'from', 0);
export const OUTPUT_TAILS = new Views(OUTPUT.buffer, 'until', MAX_MESSAGE_BYTES);

/** Buffer's internal class. Constructing it directly skips the checks of `Buffer.from`, which cost more. */
const BufferView = Reflect.get(Buffer, Symbol.species) as new () => Buffer;

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is only ever used with `call`
const { set } = Uint8Array.prototype;

/** Does `target.set(source)` without the method look-up that V8 would repeat for each call on a Buffer. */
export function fill(target: Buffer, source: Uint8Array): void {
  set.call(target, source);
}

const SLAB_BYTES = 1 << 16;
let slab = new ArrayBuffer(0);
let slabUsed = SLAB_BYTES;

/** Returns a copy that outlives OUTPUT. Like Node's own small buffers, it is a slice of a shared slab. */
export function copyOf(bytes: Uint8Array): Buffer {
  const { length } = bytes;
  if (slabUsed + length > SLAB_BYTES) {
    slab = Buffer.allocUnsafeSlow(SLAB_BYTES).buffer;
    slabUsed = 0;
  }
  const copy = Reflect.construct(Uint8Array, [slab, slabUsed, length], BufferView) as Buffer;
  fill(copy, bytes);
  slabUsed += length;
  return copy;
}

/** A reusable buffer for one copy at a time. */
export class Scratch {
  private readonly views = new Views(new ArrayBuffer(MAX_MESSAGE_BYTES), 'from', 0);

  /** The copy is valid until the next call. */
  copyOf(bytes: Uint8Array): Uint8Array {
    const copy = this.views.of(bytes.length);
    copy.set(bytes);
    return copy;
  }
}

export const LAST_TRANSACTION = new Scratch();

/** Returns a Buffer on the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
