import { codeAt } from '../code-at.js';
import { OUTPUT, OUTPUT_TAILS } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { hexDigitAt } from '../hex.js';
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
    return OUTPUT_TAILS.of(MAX_MESSAGE_BYTES - this.at);
  }

  fail(reason: string): never {
    throw new EncodeError(`cannot encode in BER: ${reason}`);
  }

  octet(value: number): void {
    bytes[--this.at] = value;
  }

  /** Puts a tag and a length before everything that was written since `at` was `end`. */
  wrap(tag: number, end: number): void {
    const { at } = this;
    if (end - at > 0x7f) return this.wrapLong(tag, end - at);
    bytes[at - 1] = end - at;
    bytes[(this.at = at - 2)] = tag;
  }

  unsigned(tag: number, value: number, max: number): void {
    if (value >>> 0 !== value || value > max) this.fail(`${value} is not a whole number from 0 to ${max}`);
    const end = this.at;
    let at = end;
    let rest = value | 0;
    for (; rest >>> 7 !== 0; rest >>>= 8) bytes[--at] = rest;
    bytes[--at] = rest;
    bytes[at - 1] = end - at;
    bytes[at - 2] = tag;
    this.at = at - 2;
  }

  /** A string of `size` octets, at most 4, given as one number. */
  fixed(tag: number, value: number, size: number): void {
    let { at } = this;
    for (let shift = 0; shift < 8 * size; shift += 8) bytes[--at] = value >>> shift;
    bytes[--at] = size;
    bytes[--at] = tag;
    this.at = at;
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
    const size = digits.length >> 1;
    const start = (this.at -= size);
    let faults = -(digits.length & 1);
    for (let index = 0; index < size; index++) {
      const octet = (hexDigitAt(digits, 2 * index) << 4) | hexDigitAt(digits, 2 * index + 1);
      bytes[start + index] = octet;
      faults |= octet;
    }
    if (faults < 0) this.fail(`${excerpt(digits)} is not octets in hex`);
  }

  private wrapLong(tag: number, length: number): void {
    this.octet(length);
    if (length > 0xff) this.octet(length >>> 8);
    this.octet(length > 0xff ? 0x82 : 0x81);
    this.octet(tag);
  }
}
