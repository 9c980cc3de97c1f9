import { OUTPUT, OUTPUT_HEADS, OUTPUT_VIEW, PRINT_MASK } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { copyText, Trait } from '../copy-text.js';
import { codeAt } from '../digits.js';
import { EncodeError, excerpt } from '../errors.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { Char, isQuotable, SAFE_CLASS } from './characters.js';
import type { Naming } from './naming.js';
import { LONG_SPELLINGS, SHORT_SPELLINGS, Token, type Vocabulary } from './tokens.js';

const GROUP = 10_000;
const ZEROS = 0x30303030;

/** For each number below GROUP, its digits' values, one an octet. */
const DIGITS = new Int32Array(GROUP);
for (let number = 1; number < GROUP; number++) DIGITS[number] = (DIGITS[(number / 10) | 0]! << 8) | (number % 10);

function putLeading(at: number, group: number): number {
  const digits = DIGITS[group]!;
  const spareBits = Math.clz32(digits | 1) & ~7;
  OUTPUT_VIEW.setInt32(at & PRINT_MASK, (digits | ZEROS) << spareBits);
  return at + 4 - (spareBits >> 3);
}

/** Writes a 32-bit number to OUTPUT, four digits at a time, and returns the next offset. Later writes cover any excess. */
export function putNumber(at: number, value: number): number {
  const number = value >>> 0;
  if (number < GROUP) return putLeading(at, number & 0xffff);
  const high = (number / GROUP) >>> 0;
  const next = high < GROUP ? putLeading(at, high) : putNumber(at, high);
  OUTPUT_VIEW.setInt32(next & PRINT_MASK, DIGITS[(number - Math.imul(high, GROUP)) & 0xffff]! | ZEROS);
  return next + 4;
}

const bytes = OUTPUT;

/** The short spelling of each token, as one double. Later writes cover the excess octets. */
const SHORT_OCTETS = Float64Array.from(SHORT_SPELLINGS, (short) => Buffer.from(short.padEnd(8)).readDoubleLE());
const SHORT_LENGTHS = Uint8Array.from(SHORT_SPELLINGS, (short) => short.length);

/** Writes text with long tokens and indentation (pretty), or with short tokens and no spare space (compact). */
class Printer {
  /** This passes the limit when the message is too long. Further writes are harmless, and `view` reports the error. */
  at = 0;
  isPretty = false;
  naming: Naming | undefined = undefined;
  private depth = 0;
  private isFirstItem = true;

  start(isPretty: boolean, naming: Naming | undefined): void {
    this.at = this.depth = 0;
    this.isPretty = isPretty;
    this.naming = naming;
  }

  view(): Uint8Array {
    if (this.at > MAX_MESSAGE_BYTES) throw tooLarge();
    return OUTPUT_HEADS.of(this.at);
  }

  fail(reason: string): never {
    throw new EncodeError(`cannot encode in text: ${reason}`);
  }

  failText(text: string, fault: string): never {
    return this.fail(`${excerpt(text)} ${fault}`);
  }

  char(code: number): void {
    bytes[this.at++ & PRINT_MASK] = code;
  }

  /** Writes text unchecked. It must be known to be well formed, or a value could be read as syntax. */
  raw(text: string): void {
    copyText(text, this.at);
    this.at += text.length;
  }

  octets(source: Uint8Array): void {
    if (this.at + source.length <= MAX_MESSAGE_BYTES) bytes.set(source, this.at);
    this.at += source.length;
  }

  /** Writes text if all its characters have the trait. */
  tryText(text: string, trait: Trait): boolean {
    const { at } = this;
    if ((copyText(text, at) & trait) === 0) return false;
    this.at = at + text.length;
    return true;
  }

  tryWord(text: string): boolean {
    return text.length > 0 && this.tryText(text, Trait.safe);
  }

  word(text: string): void {
    if (!this.tryWord(text)) this.failText(text, 'is not a legal name');
  }

  /** Adds a line end if the next character would otherwise join the last word. */
  endWord(): void {
    if (SAFE_CLASS[bytes[this.at - 1] ?? 0] !== 0) this.char(Char.lf);
  }

  quoted(text: string): void {
    this.char(Char.quote);
    if (!this.tryText(text, Trait.quotable)) this.failQuoted(text);
    this.char(Char.quote);
  }

  number(value: number): void {
    if (value >>> 0 !== value) this.failNumber(value);
    this.at = putNumber(this.at, value);
  }

  token(token: Token): void {
    if (this.isPretty) return this.spell(token);
    const { at } = this;
    OUTPUT_VIEW.setFloat64(at & PRINT_MASK, SHORT_OCTETS[token]!, true);
    this.at = at + SHORT_LENGTHS[token]!;
  }

  oneOf<Name extends string>(vocabulary: Vocabulary<Name>, name: Name): void {
    this.token(vocabulary.tokenOf(name) ?? this.failText(name, `is not ${vocabulary.description}`));
  }

  /** Writes `=` or another relation, with spaces in pretty text. */
  operator(code: number = Char.equals): void {
    if (this.isPretty) this.spaced(code);
    else this.char(code);
  }

  open(): void {
    if (this.isPretty) this.indent();
    this.char(Char.open);
    this.isFirstItem = true;
  }

  /** Starts the next item inside braces, with its keyword if it has one. */
  item(token?: Token): void {
    if (this.isFirstItem) this.isFirstItem = false;
    else this.char(Char.comma);
    if (this.isPretty) this.newLine();
    if (token !== undefined) this.token(token);
  }

  /** Starts the next item with `keyword =`. */
  assign(token: Token): void {
    this.item(token);
    this.operator();
  }

  assignNumber(token: Token, value: number | undefined): void {
    if (value === undefined) return;
    this.assign(token);
    this.number(value);
  }

  assignOneOf<Name extends string>(token: Token, vocabulary: Vocabulary<Name>, name: Name | undefined): void {
    if (name === undefined) return;
    this.assign(token);
    this.oneOf(vocabulary, name);
  }

  assignSwitch(token: Token, isOn: boolean | undefined): void {
    if (isOn === undefined) return;
    this.assign(token);
    this.token(isOn ? Token.ON : Token.OFF);
  }

  close(): void {
    if (this.isPretty) this.outdent();
    this.char(Char.close);
    this.isFirstItem = false;
  }

  /** Like `close`, but removes the braces if they are empty. `start` is the position before `open`. */
  closeUnlessEmpty(start: number): void {
    const isEmpty = this.isFirstItem;
    this.close();
    if (isEmpty) this.at = start;
  }

  /** Writes `{ item, item }`. */
  list<Item>(items: readonly Item[], write: (item: Item) => void): void {
    this.open();
    this.items(items, write);
    this.close();
  }

  items<Item>(items: readonly Item[], write: (item: Item) => void): void {
    for (let index = 0; index < items.length; index++) {
      this.item();
      write(items[index]!);
    }
  }

  /** Writes `item, item` on one line between brackets or braces. */
  inline<Item>(marks: '[]' | '{}', items: readonly Item[], write: (item: Item) => void): void {
    this.char(marks.charCodeAt(0));
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.char(Char.comma);
      write(items[index]!);
    }
    this.char(marks.charCodeAt(1));
  }

  /** Returns what `write` would print in compact form, and prints nothing. */
  capture(write: () => void): string {
    const { at, isPretty } = this;
    this.isPretty = false;
    try {
      write();
      return Buffer.from(this.view().subarray(at)).toString('latin1');
    } finally {
      this.at = at;
      this.isPretty = isPretty;
    }
  }

  // Errors and pretty text have separate methods, so that the methods above stay small enough for V8 to inline.

  private failQuoted(text: string): never {
    let index = 0;
    while (isQuotable(codeAt(text, index))) index++;
    return this.fail(`a quoted string cannot hold character ${index + 1} of ${excerpt(text)}`);
  }

  private failNumber(value: number): never {
    return this.fail(`${value} is not a whole number of 32 bits`);
  }

  private spell(token: Token): void {
    this.raw(LONG_SPELLINGS[token]!);
  }

  private spaced(code: number): void {
    this.char(Char.space);
    this.char(code);
    this.char(Char.space);
  }

  private indent(): void {
    if (bytes[this.at - 1] !== Char.space) this.char(Char.space);
    this.depth++;
  }

  private outdent(): void {
    this.depth--;
    if (!this.isFirstItem) this.newLine();
  }

  private newLine(): void {
    this.char(Char.lf);
    for (let level = 0; level < this.depth; level++) this.char(Char.tab);
  }
}

/** All text codecs share this printer, because V8 compiles faster code for a constant. */
export const printer: Printer = new Printer();
