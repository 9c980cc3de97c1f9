import { OFFSET_MASK, OUTPUT, OUTPUT_VIEW, OUTPUT_TAILS } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { copyText, Trait } from '../copy-text.js';
import { hexDigitAt } from '../digits.js';
import { EncodeError, excerpt } from '../errors.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { MC_REGISTRY, type PackageRegistry } from '../packages/registry.js';

const bytes = OUTPUT;

/** Puts a tag and a length of at most 127 before `at`, and returns where they start. */
function putHeader(at: number, tag: number, length: number): number {
  const start = (at - 2) | 0;
  OUTPUT_VIEW.setInt16(start & OFFSET_MASK, (tag << 8) | length);
  return start;
}

/** Puts a tag and a length above 127 before `at`, and returns where they start. */
export function putLongHeader(at: number, tag: number, length: number): number {
  const isShort = length <= 0xff;
  OUTPUT_VIEW.setInt32((at - 4) & OFFSET_MASK, (isShort ? (tag << 16) | 0x8100 : (tag << 24) | 0x820000) | length);
  return (at - (isShort ? 3 : 4)) | 0;
}

/**
 * Writes BER from the last octet to the first, so that each length is known when it is needed.
 * Four octets go at once where fewer are wanted, since what comes before them in the message overwrites the rest.
 * To write an element: note `at`, write its members in reverse order, then call `wrap`.
 */
class BerWriter {
  /** This goes negative when the message is too long. Further writes are harmless, and `view` reports the error. */
  at = MAX_MESSAGE_BYTES;

  packages: PackageRegistry = MC_REGISTRY;

  start(packages: PackageRegistry): number {
    this.packages = packages;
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
    const bits = value | 0;
    if (bits < 0) this.topBitSet(tag, bits);
    else this.fixed(tag, bits, (40 - Math.clz32(bits)) >> 3);
  }

  /** Writes a string of at most 4 octets, given as one number. */
  fixed(tag: number, value: number, size: number): void {
    const { at } = this;
    OUTPUT_VIEW.setInt32((at - 4) & OFFSET_MASK, value);
    this.at = putHeader((at - size) | 0, tag, size);
  }

  /** Writes four octets, given as one number. */
  quad(bits: number): void {
    OUTPUT_VIEW.setInt32((this.at = (this.at - 4) | 0) & OFFSET_MASK, bits);
  }

  octets(source: Uint8Array): void {
    this.at -= source.length;
    if (this.at >= 0) bytes.set(source, this.at);
  }

  /** Writes Latin-1 text. */
  characters(text: string): void {
    if ((this.anyCharacters(text) & Trait.latin1) === 0) this.failText(text, 'has a character outside Latin-1');
  }

  /** Writes text unchecked, and returns its traits. */
  anyCharacters(text: string): number {
    return copyText(text, (this.at -= text.length));
  }

  hex(digits: string): void {
    const { length } = digits;
    if (length & 1) this.failText(digits, 'is not octets in hex');
    let { at } = this;
    let faults = 0;
    for (let index = length; index > 0; index -= 2) {
      const octet = (hexDigitAt(digits, index - 2) << 4) | hexDigitAt(digits, index - 1);
      bytes[(at = (at - 1) | 0) & OFFSET_MASK] = octet;
      faults |= octet;
    }
    if (faults < 0) this.failText(digits, 'is not octets in hex');
    this.at = at;
  }

  /** A zero octet keeps the number positive. */
  private topBitSet(tag: number, bits: number): void {
    bytes[(this.at - 5) & OFFSET_MASK] = 0;
    this.fixed(tag, bits, 5);
  }

  // Error texts are built in separate methods, so that the methods above stay small enough for V8 to inline.

  failText(text: string, fault: string): never {
    return this.fail(`${excerpt(text)} ${fault}`);
  }

  private failNumber(value: number, max: number): never {
    return this.fail(`${value} is not a whole number from 0 to ${max}`);
  }
}

/** All BER codecs share this writer, because V8 compiles faster code for a constant. */
export const writer: BerWriter = new BerWriter();
