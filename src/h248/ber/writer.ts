import { codeAt } from '../code-at.js';
import { OUTPUT, outputView } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { hexDigit } from '../hex.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import type { PackageRegistry } from '../packages/registry.js';

const bytes = OUTPUT;

/**
 * Writes BER from the last octet to the first, so that each length is known when it is needed.
 * To write an element: note `at`, write its members in reverse order, then call `wrap`.
 */
export class BerWriter {
  /** Goes negative when the message is too long. A typed array ignores such writes, and `view` reports it. */
  at = MAX_MESSAGE_BYTES;

  constructor(readonly packages: PackageRegistry) {}

  start(): number {
    return (this.at = MAX_MESSAGE_BYTES);
  }

  view(): Uint8Array {
    if (this.at < 0) throw tooLarge();
    return outputView(this.at, MAX_MESSAGE_BYTES);
  }

  fail(reason: string): never {
    throw new EncodeError(`cannot encode in BER: ${reason}`);
  }

  octet(value: number): void {
    bytes[--this.at] = value;
  }

  /** Puts a tag and a length before everything that was written since `at` was `end`. */
  wrap(tag: number, end: number): void {
    let at = this.at;
    const length = end - at;
    bytes[--at] = length;
    if (length > 0xff) {
      bytes[--at] = length >>> 8;
      bytes[--at] = 0x82;
    } else if (length > 0x7f) {
      bytes[--at] = 0x81;
    }
    bytes[--at] = tag;
    this.at = at;
  }

  unsigned(tag: number, value: number, max: number): void {
    if (value >>> 0 !== value || value > max) this.fail(`${value} is not a whole number from 0 to ${max}`);
    const end = this.at;
    let rest = value;
    for (; rest > 0x7f; rest >>>= 8) this.octet(rest);
    this.octet(rest);
    this.wrap(tag, end);
  }

  /** A string of `size` octets, at most 4, given as one number. */
  fixed(tag: number, value: number, size: number): void {
    const end = this.at;
    for (let index = 0; index < size; index++) this.octet(value >>> (8 * index));
    this.wrap(tag, end);
  }

  octets(source: Uint8Array): void {
    this.at -= source.length;
    if (this.at >= 0) bytes.set(source, this.at);
  }

  /** One octet a character. */
  characters(text: string): void {
    const { length } = text;
    const start = (this.at -= length);
    let all = 0;
    for (let index = 0; index < length; index++) {
      const code = codeAt(text, index);
      bytes[start + index] = code;
      all |= code;
    }
    if (all > 0xff) this.fail(`${excerpt(text)} has a character outside Latin-1`);
  }

  hex(digits: string): void {
    for (let index = digits.length; index > 0; index -= 2) {
      const octet = (hexDigit(codeAt(digits, index - 2)) << 4) | hexDigit(codeAt(digits, index - 1));
      if (octet < 0) this.fail(`${excerpt(digits)} is not octets in hex`);
      this.octet(octet);
    }
  }
}
