import { Decoder } from '../decoder.js';
import { hexByte, hexOf } from '../hex.js';
import { MAX_OPAQUE_DEPTH } from '../limits.js';

export const CONSTRUCTED = 0x20;
export const CONTEXT = 0x80;
export const OCTET_STRING = 0x04;
export const SEQUENCE = 0x10;
/** What `peek` gives when the enclosing element has no more members. */
export const END = -1;

const INDEFINITE = 0x80;

/**
 * Where the enclosing element ends. For an indefinite length it is negative: the complement of the nearest
 * definite end, before which the end-of-contents octets must come.
 */
export type Scope = number;

/** Reads BER elements (X.690) in one pass. A method that reads an element starts at its tag, which `peek` has seen. */
export class BerReader extends Decoder {
  /** Where `content` left the octets of the string that it read. */
  source: Buffer = this.bytes;
  from = 0;
  to = 0;

  /** The next member's tag without its constructed bit, or END. */
  peek(scope: Scope): number {
    if (scope >= 0) return this.at < scope ? this.bytes[this.at]! & ~CONSTRUCTED : END;
    if (this.at + 2 > ~scope) this.fail('the end-of-contents octets are missing');
    const tag = this.bytes[this.at]!;
    return tag === 0 ? END : tag & ~CONSTRUCTED;
  }

  isConstructed(): boolean {
    return (this.bytes[this.at]! & CONSTRUCTED) !== 0;
  }

  open(scope: Scope): Scope {
    if (!this.isConstructed()) this.fail('expected a constructed element');
    return this.length(scope, this.at + 1);
  }

  close(scope: Scope): void {
    if (this.at === scope) return;
    if (this.peek(scope) !== END) this.unexpected('the end of the element', scope);
    if (this.bytes[this.at + 1] !== 0) this.fail('bad end-of-contents octets');
    this.at += 2;
  }

  unexpected(expected: string, scope: Scope, code?: number): never {
    if (this.peek(scope) === END) this.fail(`${expected} is missing`);
    return this.fail(`expected ${expected}, found tag 0x${hexByte(this.bytes[this.at]!)}`, this.at, code);
  }

  expect(tag: number, expected: string, scope: Scope): void {
    if (this.peek(scope) !== tag) this.unexpected(expected, scope);
  }

  /** Skips the members that a later version added after the `known` ones, and leaves the SEQUENCE. */
  closeExtensible(scope: Scope, known: number): void {
    while (this.peek(scope) >= CONTEXT + known) this.skip(scope, 0);
    this.close(scope);
  }

  /** Enters a primitive element, and gives the offset of its end. */
  primitive(scope: Scope): number {
    if (this.isConstructed()) this.fail('expected a primitive element');
    const end = this.length(scope, this.at + 1);
    if (end < 0) this.fail('a primitive element cannot have an indefinite length', this.at - 1);
    return end;
  }

  unsigned(scope: Scope, max: number): number {
    const start = this.at;
    const end = this.primitive(scope);
    if (end === this.at) this.fail('an integer has no octets', start);
    // Some stacks leave out the zero octet that keeps a number with its top bit set positive.
    let value = 0;
    for (let at = this.at; at < end; at++) value = value * 256 + this.bytes[at]!;
    if (value > max) this.fail(`a number is outside 0 to ${max}`, start);
    this.at = end;
    return value;
  }

  /** Reads a string of `min` to `max` octets, whole or in chunks, into `source`, `from` and `to`. */
  content(scope: Scope, min: number, max: number): void {
    const start = this.at;
    if (this.isConstructed()) {
      this.source = Buffer.concat(this.chunks(scope, OCTET_STRING, [], 0));
      this.from = 0;
      this.to = this.source.length;
    } else {
      this.to = this.primitive(scope);
      this.source = this.bytes;
      this.from = this.at;
      this.at = this.to;
    }
    const size = this.to - this.from;
    if (size < min || size > max) this.fail(`expected ${min === max ? min : `${min} to ${max}`} octets, found ${size}`, start);
  }

  contentText(): string {
    return this.source === this.bytes ? this.slice(this.from, this.to) : this.source.toString('latin1', this.from, this.to);
  }

  contentHex(): string {
    return hexOf(this.source, this.from, this.to);
  }

  /** Reads a string of exactly `size` octets, at most 4, as one number. */
  fixed(scope: Scope, size: number): number {
    this.content(scope, size, size);
    return this.contentNumber();
  }

  contentNumber(): number {
    let value = 0;
    for (let at = this.from; at < this.to; at++) value = (value << 8) | this.source[at]!;
    return value >>> 0;
  }

  /** The primitive pieces of a string, however they nest. */
  chunks(scope: Scope, tag: number, found: Buffer[], depth: number): Buffer[] {
    if (this.isConstructed()) {
      this.checkDepth(depth);
      const inner = this.open(scope);
      while (this.peek(inner) === tag) this.chunks(inner, tag, found, depth + 1);
      this.close(inner);
    } else {
      const end = this.primitive(scope);
      found.push(this.bytes.subarray(this.at, end));
      this.at = end;
    }
    return found;
  }

  /** The tag found `levels` first members below the next element, or END. The position stays. */
  peekInside(scope: Scope, levels: number): number {
    const start = this.at;
    let inner = scope;
    let level = 0;
    for (; level < levels && this.peek(inner) !== END && this.isConstructed(); level++) inner = this.open(inner);
    const tag = level === levels ? this.peek(inner) : END;
    this.at = start;
    return tag;
  }

  private skip(scope: Scope, depth: number): void {
    this.checkDepth(depth);
    let at = this.at;
    const isHighTagNumber = (this.bytes[at++]! & 0x1f) === 0x1f;
    if (isHighTagNumber) while ((this.bytes[at++] ?? 0) & 0x80);
    const inner = this.length(scope, at);
    if (inner >= 0) this.at = inner;
    while (this.peek(inner) !== END) this.skip(inner, depth + 1);
    this.close(inner);
  }

  private checkDepth(depth: number): void {
    if (depth >= MAX_OPAQUE_DEPTH) this.fail(`an element is nested more than ${MAX_OPAQUE_DEPTH} deep`);
  }

  /** Reads the length at `at`, and moves to the contents. */
  private length(scope: Scope, at: number): Scope {
    if (at < scope) {
      const short = this.bytes[at]!;
      if (short < INDEFINITE && at + short < scope) {
        this.at = at + 1;
        return at + 1 + short;
      }
    }
    return this.anyLength(scope < 0 ? ~scope : scope, at);
  }

  private anyLength(limit: number, start: number): Scope {
    if (start >= limit) this.fail('a length is missing', start);
    let at = start;
    let length = this.bytes[at++]!;
    if (length === INDEFINITE) {
      this.at = at;
      return ~limit;
    }
    if (length > INDEFINITE) {
      const end = at + length - INDEFINITE;
      if (end > limit) this.fail('a length is cut short', start);
      for (length = 0; at < end; at++) length = Math.min(length * 256 + this.bytes[at]!, 0x3fffffff);
    }
    if (at + length > limit) this.fail(`an element is longer than the ${limit - at} octets that remain for it`, start);
    this.at = at;
    return at + length;
  }
}
