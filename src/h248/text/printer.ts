import { codeAt } from '../code-at.js';
import { OUTPUT, OUTPUT_HEADS } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { Char, isQuotable, SAFE_CLASS } from './characters.js';
import type { Naming } from './naming.js';
import { longSpelling, Token, type Vocabulary } from './tokens.js';

const bytes = OUTPUT;
const safeClass = SAFE_CLASS;

/** Writes text with long tokens and indentation (pretty), or with short tokens and no spare space (compact). */
export class Printer {
  /** Runs past the end when the message is too long. A typed array ignores such writes, and `view` reports it. */
  at = 0;
  private depth = 0;
  private isFirstItem = true;

  constructor(
    public isPretty: boolean,
    readonly naming?: Naming,
  ) {}

  start(): void {
    this.at = this.depth = 0;
  }

  view(): Uint8Array {
    if (this.at > MAX_MESSAGE_BYTES) throw tooLarge();
    return OUTPUT_HEADS.of(this.at);
  }

  fail(reason: string): never {
    throw new EncodeError(`cannot encode in text: ${reason}`);
  }

  char(code: number): void {
    bytes[this.at++] = code;
  }

  /** For text that is known to be well formed. */
  raw(text: string): void {
    const { at } = this;
    const { length } = text;
    for (let index = 0; index < length; index++) bytes[at + index] = codeAt(text, index);
    this.at = at + length;
  }

  octets(source: Uint8Array): void {
    if (this.at + source.length <= MAX_MESSAGE_BYTES) bytes.set(source, this.at);
    this.at += source.length;
  }

  /** Writes text if it is a word. Nothing else may go out unquoted, or a value could pass for syntax. */
  tryWord(text: string): boolean {
    const { at } = this;
    const { length } = text;
    for (let index = 0; index < length; index++) {
      const code = codeAt(text, index);
      if (code > 0xff || safeClass[code] === 0) return false;
      bytes[at + index] = code;
    }
    this.at = at + length;
    return length > 0;
  }

  word(text: string): void {
    if (!this.tryWord(text)) this.fail(`${excerpt(text)} is not a legal name`);
  }

  /** Keeps what comes next from running into a word. */
  endWord(): void {
    if (safeClass[bytes[this.at - 1] ?? 0] !== 0) this.char(Char.lf);
  }

  quoted(text: string): void {
    this.char(Char.quote);
    for (let index = 0, length = text.length; index < length; index++) {
      const code = codeAt(text, index);
      if (!isQuotable(code)) this.fail(`a quoted string cannot hold character ${index + 1} of ${excerpt(text)}`);
      this.char(code);
    }
    this.char(Char.quote);
  }

  number(value: number): void {
    if (value >>> 0 !== value) this.fail(`${value} is not a whole number of 32 bits`);
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    const { at } = this;
    for (let rest = value >>> 0, index = digits; index-- > 0;) {
      const quotient = (rest / 10) >>> 0;
      bytes[at + index] = Char.zero + rest - quotient * 10;
      rest = quotient;
    }
    this.at = at + digits;
  }

  token(token: Token): void {
    if (this.isPretty) return this.raw(longSpelling(token));
    this.char(token.charCodeAt(0));
    if (token.length > 1) this.char(token.charCodeAt(1));
    for (let index = 2; index < token.length; index++) this.char(token.charCodeAt(index));
  }

  oneOf<Name extends string>(vocabulary: Vocabulary<Name>, name: Name): void {
    this.token(vocabulary.tokenOf(name) ?? this.fail(`${excerpt(name)} is not ${vocabulary.description}`));
  }

  /** `=` or another relation, with the space around it. */
  operator(code: number = Char.equals): void {
    if (this.isPretty) this.char(Char.space);
    this.char(code);
    if (this.isPretty) this.char(Char.space);
  }

  open(): void {
    if (this.isPretty && bytes[this.at - 1] !== Char.space) this.char(Char.space);
    this.char(Char.open);
    this.depth++;
    this.isFirstItem = true;
  }

  /** Starts the next item inside braces, with its keyword if it has one. */
  item(token?: Token): void {
    if (!this.isFirstItem) this.char(Char.comma);
    this.isFirstItem = false;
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
    this.depth--;
    if (this.isPretty && !this.isFirstItem) this.newLine();
    this.char(Char.close);
    this.isFirstItem = false;
  }

  /** Like `close` for braces that are left out when empty. `start` is where `at` stood before `open`. */
  closeUnlessEmpty(start: number): void {
    const isEmpty = this.isFirstItem;
    this.close();
    if (isEmpty) this.at = start;
  }

  /** Writes `{ item, item }`. */
  list<Item>(items: readonly Item[], write: (printer: Printer, item: Item) => void): void {
    this.open();
    this.items(items, write);
    this.close();
  }

  items<Item>(items: readonly Item[], write: (printer: Printer, item: Item) => void): void {
    for (const item of items) {
      this.item();
      write(this, item);
    }
  }

  /** Writes `item, item` on one line between two marks. */
  inline<Item>(marks: '[]' | '{}', items: readonly Item[], write: (printer: Printer, item: Item) => void): void {
    this.char(marks.charCodeAt(0));
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.char(Char.comma);
      write(this, items[index]!);
    }
    this.char(marks.charCodeAt(1));
  }

  /** What `write` would print in compact form. Nothing is printed. */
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

  private newLine(): void {
    this.char(Char.lf);
    for (let level = 0; level < this.depth; level++) this.char(Char.tab);
  }
}
