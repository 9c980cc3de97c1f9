import { codeAt } from '../code-at.js';
import { OUTPUT, OUTPUT_HEADS, PRINT_MASK } from '../buffers.js';
import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { Char, isQuotable, SAFE_CLASS } from './characters.js';
import type { Naming } from './naming.js';
import { longSpelling, Token, type Vocabulary } from './tokens.js';

const bytes = OUTPUT;

function digitsOf(value: number): number {
  if (value < 100_000) return value < 100 ? (value < 10 ? 1 : 2) : value < 1000 ? 3 : value < 10_000 ? 4 : 5;
  return value < 1e7 ? (value < 1e6 ? 6 : 7) : value < 1e8 ? 8 : value < 1e9 ? 9 : 10;
}

function put(at: number, code: number): number {
  bytes[at & PRINT_MASK] = code;
  return (at + 1) | 0;
}

/** Writes text with long tokens and indentation (pretty), or with short tokens and no spare space (compact). */
export class Printer {
  /** Runs past the end when the message is too long. What is written then does no harm, and `view` reports it. */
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
    this.at = put(this.at, code);
  }

  /** For text that is known to be well formed. */
  raw(text: string): void {
    const { at } = this;
    const { length } = text;
    for (let index = 0; index < length; index++) bytes[(at + index) & PRINT_MASK] = codeAt(text, index);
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
      if (code > 0xff || SAFE_CLASS[code] === 0) return false;
      bytes[(at + index) & PRINT_MASK] = code;
    }
    this.at = at + length;
    return length > 0;
  }

  word(text: string): void {
    if (!this.tryWord(text)) this.fail(`${excerpt(text)} is not a legal name`);
  }

  /** Keeps what comes next from running into a word. */
  endWord(): void {
    if (SAFE_CLASS[bytes[this.at - 1] ?? 0] !== 0) this.char(Char.lf);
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
    const digits = digitsOf(value);
    const { at } = this;
    for (let rest = value >>> 0, index = digits; index-- > 0;) {
      const quotient = (rest / 10) >>> 0;
      bytes[(at + index) & PRINT_MASK] = Char.zero + rest - Math.imul(quotient, 10);
      rest = quotient;
    }
    this.at = at + digits;
  }

  token(token: Token): void {
    if (this.isPretty || token.length > 2) return this.spell(token);
    const at = put(this.at, token.charCodeAt(0));
    this.at = token.length > 1 ? put(at, token.charCodeAt(1)) : at;
  }

  oneOf<Name extends string>(vocabulary: Vocabulary<Name>, name: Name): void {
    this.token(vocabulary.tokenOf(name) ?? this.fail(`${excerpt(name)} is not ${vocabulary.description}`));
  }

  /** `=` or another relation, with the space around it. */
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
    for (let index = 0; index < items.length; index++) {
      this.item();
      write(this, items[index]!);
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

  // What only pretty text needs is apart, which keeps the methods above small enough for V8 to inline.

  private spell(token: Token): void {
    this.raw(this.isPretty ? longSpelling(token) : token);
  }

  private spaced(code: number): void {
    this.at = put(put(put(this.at, Char.space), code), Char.space);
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
