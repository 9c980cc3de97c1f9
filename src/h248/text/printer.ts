import { tooLarge } from '../codec.js';
import { EncodeError, excerpt } from '../errors.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { Char, isQuotable, SAFE_CLASS } from './characters.js';
import { SHORT_TOKENS, type Token, type Vocabulary } from './tokens.js';

const SHORT = new Map<string, string>(Object.entries(SHORT_TOKENS));

/** Writes text with long tokens and indentation (pretty), or with short tokens and no spare space (compact). */
export class Printer {
  private readonly memory = new ArrayBuffer(MAX_MESSAGE_BYTES);
  private readonly bytes = new Uint8Array(this.memory);
  /** Runs past the end when the message is too long. A typed array ignores such writes, and `view` reports it. */
  at = 0;
  private depth = 0;
  private isFirstItem = true;

  constructor(readonly isPretty: boolean) {}

  start(): void {
    this.at = this.depth = 0;
  }

  view(): Uint8Array {
    if (this.at > MAX_MESSAGE_BYTES) throw tooLarge();
    return new Uint8Array(this.memory, 0, this.at);
  }

  fail(reason: string): never {
    throw new EncodeError(`cannot encode in text: ${reason}`);
  }

  char(code: number): void {
    this.bytes[this.at++] = code;
  }

  /** For text that is known to be well formed. */
  raw(text: string): void {
    const { bytes, at } = this;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    this.at = at + text.length;
  }

  octets(source: Uint8Array): void {
    if (this.at + source.length <= MAX_MESSAGE_BYTES) this.bytes.set(source, this.at);
    this.at += source.length;
  }

  /** Writes text if it is a word. Nothing else may go out unquoted, or a value could pass for syntax. */
  tryWord(text: string): boolean {
    const { bytes, at } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0xff || SAFE_CLASS[code] === 0) return false;
      bytes[at + index] = code;
    }
    this.at = at + text.length;
    return text.length > 0;
  }

  word(text: string): void {
    if (!this.tryWord(text)) this.fail(`${excerpt(text)} is not a legal name`);
  }

  quoted(text: string): void {
    this.char(Char.quote);
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (!isQuotable(code)) this.fail(`a quoted string cannot hold character ${index + 1} of ${excerpt(text)}`);
      this.char(code);
    }
    this.char(Char.quote);
  }

  number(value: number): void {
    if (value >>> 0 !== value) this.fail(`${value} is not a whole number of 32 bits`);
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    const { bytes, at } = this;
    for (let rest = value >>> 0, index = digits; index-- > 0; ) {
      const quotient = (rest / 10) >>> 0;
      bytes[at + index] = Char.zero + rest - quotient * 10;
      rest = quotient;
    }
    this.at = at + digits;
  }

  token(token: Token): void {
    this.raw(this.isPretty ? token : SHORT.get(token)!);
  }

  oneOf<Name extends string>(vocabulary: Vocabulary<Name>, name: Name): void {
    this.token(vocabulary.tokens.get(name) ?? this.fail(`${excerpt(name)} is not ${vocabulary.description}`));
  }

  /** `=` or another relation, with the space around it. */
  operator(code: number = Char.equals): void {
    if (this.isPretty) this.char(Char.space);
    this.char(code);
    if (this.isPretty) this.char(Char.space);
  }

  open(): void {
    if (this.isPretty && this.bytes[this.at - 1] !== Char.space) this.char(Char.space);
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
    this.token(isOn ? 'ON' : 'OFF');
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

  private newLine(): void {
    this.char(Char.lf);
    for (let level = 0; level < this.depth; level++) this.char(Char.tab);
  }
}
