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

/** Of each length up to this. Longer messages are rare, and a view is the least of their costs. */
const MAX_KEPT_VIEW = 1024;

/** Views of every length that start at one offset, or end at it. Making a view costs as much as copying a message. */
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

/** Every offset in a message is within this mask. V8 need not watch for overflow in a sum that has been through it. */
export const OFFSET_MASK = 0xffff;
/** The same for a text that is being printed, which may run over the limit for a while and come back. */
export const PRINT_MASK = 0x1ffff;

export const OUTPUT = new Uint8Array(PRINT_MASK + 8);
export const OUTPUT_VIEW = new DataView(OUTPUT.buffer);
export const OUTPUT_HEADS = new Views(OUTPUT.buffer, 'from', 0);
export const OUTPUT_TAILS = new Views(OUTPUT.buffer, 'until', MAX_MESSAGE_BYTES);

/** The class of what `Buffer.from` makes after its checks. Those, and even its constructor, cost more than the making. */
const BufferView = Reflect.get(Buffer, Symbol.species) as new () => Buffer;

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is only ever used with `call`
const { set } = Uint8Array.prototype;

/** `target.set(source)`. V8 would look that method of a Buffer up anew for each call. */
export function fill(target: Buffer, source: Uint8Array): void {
  set.call(target, source);
}

const SLAB_BYTES = 1 << 16;
let slab = new ArrayBuffer(0);
let slabUsed = SLAB_BYTES;

/** A copy that outlives OUTPUT. Like Node's own small buffers it is a slice of a shared slab, only of a larger one. */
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

/** Holds a copy of one thing at a time, and leaves no garbage. */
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

/** The same memory, with a Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
