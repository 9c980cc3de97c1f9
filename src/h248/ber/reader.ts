import { INPUT, INPUT_VIEW } from '../buffers.js';
import { Decoder } from '../decoder.js';
import { hexByte, hexOf } from '../digits.js';
import { MAX_OPAQUE_DEPTH } from '../limits.js';
import { wordAt } from '../words.js';
import { Tag } from './tag.js';

const INDEFINITE = 0x80;
const bytes = INPUT;

/**
 * Where the enclosing element ends. For an indefinite length it is negative: the complement of the nearest
 * definite end, before which the end-of-contents octets must come.
 */
export type BerScope = number;

/** Reads BER elements (X.690) in one pass. A method that reads an element starts at its tag, which `peek` has seen. */
class BerReader extends Decoder {
  from = 0;
  to = 0;

  /** Returns the next member's tag without its constructed bit, or END. */
  peek(scope: BerScope): number {
    return this.at < scope
      ? bytes[this.at]! & Tag.withoutConstructed
      : scope < 0
        ? this.peekIndefinite(scope)
        : Tag.end;
  }

  isConstructed(): boolean {
    return (bytes[this.at]! & Tag.constructed) !== 0;
  }

  open(scope: BerScope): BerScope {
    const { at } = this;
    const end = at + 2 + bytes[at + 1]!;
    if (end > scope || end - at >= 2 + INDEFINITE || !(bytes[at]! & Tag.constructed)) return this.openLong(scope);
    this.at = at + 2;
    return end;
  }

  /** Does `open` for a long-form or indefinite length. */
  openLong(scope: BerScope): BerScope {
    const { at } = this;
    const size = bytes[at + 1]! - INDEFINITE;
    const end = at + 2 + size + (size === 1 ? bytes[at + 2]! : INPUT_VIEW.getUint16(at + 2));
    if (size < 1 || size > 2 || end > scope || !(bytes[at]! & Tag.constructed)) return this.openAny(scope);
    this.at = at + 2 + size;
    return end;
  }

  close(scope: BerScope): void {
    if (this.at !== scope) this.closeAfter(scope, Infinity);
  }

  /** Skips the members that a later version added after the `known` ones, and leaves the SEQUENCE. */
  closeExtensible(scope: BerScope, known: number): void {
    if (this.at !== scope) this.closeAfter(scope, known);
  }

  unexpected(expected: string, scope: BerScope, code?: number): never {
    if (this.peek(scope) === Tag.end) this.fail(`${expected} is missing`);
    return this.fail(`expected ${expected}, found tag 0x${hexByte(bytes[this.at]!)}`, this.at, code);
  }

  expect(tag: number, expected: string, scope: BerScope): void {
    if (this.peek(scope) !== tag) this.unexpected(expected, scope);
  }

  /** Enters a primitive element, and returns the offset of its end. */
  primitive(scope: BerScope): number {
    const { at } = this;
    const end = at + 2 + bytes[at + 1]!;
    if (end > scope || end - at >= 2 + INDEFINITE || bytes[at]! & Tag.constructed) return this.primitiveAny(scope);
    this.at = at + 2;
    return end;
  }

  unsigned(scope: BerScope, max: number): number {
    const { at } = this;
    const size = bytes[at + 1]!;
    if (size === 0 || size > 3 || at + 2 + size > scope || bytes[at]! & Tag.constructed)
      return this.anyUnsigned(scope, max);
    const value = INPUT_VIEW.getInt32(at + 2) >>> (32 - 8 * size);
    if (value > max) this.failNumber(at, max);
    this.at = at + 2 + size;
    return value;
  }

  /** Reads a string of `min` to `max` octets, whole or in chunks. Its octets are then from `from` to `to` of INPUT. */
  content(scope: BerScope, min: number, max: number): void {
    const start = this.at;
    if (this.isConstructed()) {
      this.joinChunks(scope);
    } else {
      this.to = this.primitive(scope);
      this.from = this.at;
      this.at = this.to;
    }
    const size = this.to - this.from;
    if (size < min || size > max) this.failSize(start, min, max);
  }

  contentText(): string {
    return wordAt(this.from, this.to);
  }

  contentHex(): string {
    return hexOf(bytes, this.from, this.to);
  }

  /** Reads a string of exactly `size` octets, at most 4, as one number. */
  fixed(scope: BerScope, size: number): number {
    const { at } = this;
    if (bytes[at + 1] !== size || at + 2 + size > scope || bytes[at]! & Tag.constructed)
      return this.anyFixed(scope, size);
    this.at = at + 2 + size;
    return INPUT_VIEW.getInt32(at + 2) >>> (32 - 8 * size);
  }

  /** Returns a content of 4 octets as a signed number, which V8 need not box. */
  contentBits(): number {
    return INPUT_VIEW.getInt32(this.from);
  }

  /** Returns a content of 1 to 4 octets as a number. */
  contentNumber(): number {
    return INPUT_VIEW.getInt32(this.from) >>> (32 - 8 * (this.to - this.from));
  }

  /** Collects the primitive chunks of a string, at any depth. */
  chunks(scope: BerScope, tag: number, found: Buffer[], depth: number): Buffer[] {
    if (this.isConstructed()) {
      this.checkDepth(depth);
      const inner = this.open(scope);
      while (this.peek(inner) === tag) this.chunks(inner, tag, found, depth + 1);
      this.close(inner);
    } else {
      const end = this.primitive(scope);
      found.push(bytes.subarray(this.at, end));
      this.at = end;
    }
    return found;
  }

  /** Descends `levels` first members into the next element, and returns the tag there or END. The position is kept. */
  peekInside(scope: BerScope, levels: number): number {
    const start = this.at;
    let inner = scope;
    let level = 0;
    for (; level < levels && this.peek(inner) !== Tag.end && this.isConstructed(); level++) inner = this.open(inner);
    const tag = level === levels ? this.peek(inner) : Tag.end;
    this.at = start;
    return tag;
  }

  skip(scope: BerScope, depth = 0): void {
    this.checkDepth(depth);
    let at = this.at;
    const isHighTagNumber = (bytes[at++]! & 0x1f) === 0x1f;
    if (isHighTagNumber) while ((bytes[at++] ?? 0) & 0x80);
    const inner = this.length(scope, at);
    if (inner >= 0) this.at = inner;
    while (this.peek(inner) !== Tag.end) this.skip(inner, depth + 1);
    this.close(inner);
  }

  private checkDepth(depth: number): void {
    if (depth >= MAX_OPAQUE_DEPTH) this.fail(`an element is nested more than ${MAX_OPAQUE_DEPTH} deep`);
  }

  private peekIndefinite(scope: BerScope): number {
    if (this.at + 2 > ~scope) this.fail('the end-of-contents octets are missing');
    return bytes[this.at] === 0 ? Tag.end : bytes[this.at]! & Tag.withoutConstructed;
  }

  private openAny(scope: BerScope): BerScope {
    if (!this.isConstructed()) this.fail('expected a constructed element');
    return this.length(scope, this.at + 1);
  }

  private primitiveAny(scope: BerScope): number {
    if (this.isConstructed()) this.fail('expected a primitive element');
    const end = this.length(scope, this.at + 1);
    if (end < 0) this.fail('a primitive element cannot have an indefinite length', this.at - 1);
    return end;
  }

  private closeAfter(scope: BerScope, known: number): void {
    while (this.peek(scope) >= Tag.context + known) this.skip(scope);
    if (this.at === scope) return;
    if (this.peek(scope) !== Tag.end) this.unexpected('the end of the element', scope);
    if (bytes[this.at + 1] !== 0) this.fail('bad end-of-contents octets');
    this.at += 2;
  }

  /** Joins a string's chunks in the spare half of INPUT. */
  private joinChunks(scope: BerScope): void {
    this.from = this.to = this.size;
    for (const chunk of this.chunks(scope, Tag.octetString, [], 0)) this.to += chunk.copy(bytes, this.to);
  }

  /** Reads every INTEGER as unsigned, because some stacks omit the leading zero octet when the top bit is set. */
  private anyUnsigned(scope: BerScope, max: number): number {
    const start = this.at;
    this.to = this.primitive(scope);
    for (this.from = this.at; this.to - this.from > 4 && bytes[this.from] === 0;) this.from++;
    const size = this.to - this.from;
    if (size === 0 || size > 4 || this.contentNumber() > max) this.failNumber(start, max);
    this.at = this.to;
    return this.contentNumber();
  }

  private anyFixed(scope: BerScope, size: number): number {
    this.content(scope, size, size);
    return this.contentNumber();
  }

  private failNumber(start: number, max: number): never {
    this.fail(`expected a number from 0 to ${max}`, start);
  }

  private failSize(start: number, min: number, max: number): never {
    this.fail(`expected ${min === max ? min : `${min} to ${max}`} octets, found ${this.to - this.from}`, start);
  }

  /** Reads the length at `start`, and moves to the contents. */
  private length(scope: BerScope, start: number): BerScope {
    const limit = scope < 0 ? ~scope : scope;
    if (start >= limit) this.fail('a length is missing', start);
    let at = start;
    let length = bytes[at++]!;
    if (length === INDEFINITE) {
      this.at = at;
      return ~limit;
    }
    if (length > INDEFINITE) {
      const end = at + length - INDEFINITE;
      if (end > limit) this.fail('a length is cut short', start);
      for (length = 0; at < end; at++) length = Math.min(length * 256 + bytes[at]!, 0x3fffffff);
    }
    if (at + length > limit) this.fail(`an element is longer than the ${limit - at} octets that remain for it`, start);
    this.at = at;
    return at + length;
  }
}

/** All BER codecs share this reader, because V8 compiles faster code for a constant. */
export const reader: BerReader = new BerReader();
