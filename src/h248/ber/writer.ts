import { codeAt } from '../code-at.js';
import { OFFSET_MASK, OUTPUT, OUTPUT_TAILS } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { hexDigitAt } from '../hex.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import type { PackageRegistry } from '../packages/registry.js';

const bytes = OUTPUT;
const output = new DataView(OUTPUT.buffer);

/** Puts a tag and a length of at most 127 before `at`, and gives where they start. */
function putHeader(at: number, tag: number, length: number): number {
  const start = (at - 2) | 0;
  bytes[start & OFFSET_MASK] = tag;
  bytes[(start & OFFSET_MASK) + 1] = length;
  return start;
}

/** Puts a tag and a length above 127 before `at`, and gives where they start. */
export function putLongHeader(at: number, tag: number, length: number): number {
  const start = length > 0xff ? at - 4 : at - 3;
  bytes[at - 1] = length;
  bytes[at - 2] = length >>> 8;
  bytes[start + 1] = 0x7e + at - start;
  bytes[start] = tag;
  return start;
}

/**
 * Writes BER from the last octet to the first, so that each length is known when it is needed.
 * To write an element: note `at`, write its members in reverse order, then call `wrap`.
 */
export class BerWriter {
  /** Goes negative when the message is too long. What is written then does no harm, and `view` reports it. */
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
    const length = (end - at) | 0;
    this.at = length > 0x7f ? putLongHeader(at, tag, length) : putHeader(at, tag, length);
  }

  unsigned(tag: number, value: number, max: number): void {
    if (value >>> 0 !== value || value > max) this.failNumber(value, max);
    bytes[(this.at - 5) & OFFSET_MASK] = 0;
    this.fixed(tag, value, (40 - Math.clz32(value)) >> 3);
  }

  /** A string of `size` octets, given as one number, which fills the last 4 at most. */
  fixed(tag: number, value: number, size: number): void {
    const { at } = this;
    // What comes before it in the message overwrites the octets that are too many.
    output.setInt32((at - 4) & OFFSET_MASK, value);
    this.at = putHeader(at - size, tag, size);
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
      bytes[(start + index) & OFFSET_MASK] = code;
      all |= code;
    }
    if (all > 0xff) this.failText(text, 'has a character outside Latin-1');
  }

  hex(digits: string): void {
    const size = digits.length >> 1;
    const start = (this.at -= size);
    let faults = -(digits.length & 1);
    for (let index = 0; index < size; index++) {
      const octet = (hexDigitAt(digits, 2 * index) << 4) | hexDigitAt(digits, 2 * index + 1);
      bytes[(start + index) & OFFSET_MASK] = octet;
      faults |= octet;
    }
    if (faults < 0) this.failText(digits, 'is not octets in hex');
  }

  // Making an error's text takes room that V8 would count against inlining, so these are apart.

  failText(text: string, fault: string): never {
    return this.fail(`${excerpt(text)} ${fault}`);
  }

  private failNumber(value: number, max: number): never {
    return this.fail(`${value} is not a whole number from 0 to ${max}`);
  }
}
