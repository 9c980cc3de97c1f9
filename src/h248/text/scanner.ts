import { INPUT, INPUT_VIEW, OFFSET_MASK } from '../buffers.js';
import { Decoder } from '../decoder.js';
import { excerpt } from '../errors.js';
import { wordAt } from '../words.js';
import { Char, isQuotable, SAFE_CLASS, SAFE_CLASSES, STARTS_SPACE } from './characters.js';
import type { Naming } from './naming.js';
import { LONG_SPELLINGS, SHORT_SPELLINGS, Token, type Vocabulary } from './tokens.js';

// A trie of all keywords, so that a word is recognised in the same pass that finds its end.

const spellings = Object.entries(Token)
  .slice(1)
  .flatMap(([long, token]): [string, Token][] => [
    [long, token],
    [SHORT_SPELLINGS[token]!, token],
  ]);
spellings.push(['EmergencyOffToken', Token.EmergencyOff]); // as Corrigendum 1 to version 2 spells it
spellings.push(['ANSLgc', Token.ANDLgc]); // as Erlang/OTP megaco writes it

/** In state 0 the word is not a keyword, and no transition leaves it. */
const FIRST_STATE = 1;
const MAX_STATES = spellings.reduce((sum, [word]) => sum + word.length, FIRST_STATE + 1);
const NEXT_STATE = new Uint16Array(SAFE_CLASSES * MAX_STATES);
const TOKEN_OF_STATE = new Uint8Array(MAX_STATES);

let lastState = FIRST_STATE;
for (const [word, token] of spellings) {
  let state = FIRST_STATE;
  for (let at = 0; at < word.length; at++) {
    const slot = state * SAFE_CLASSES + SAFE_CLASS[word.charCodeAt(at)]!;
    state = NEXT_STATE[slot] ||= ++lastState;
  }
  TOKEN_OF_STATE[state] = token;
}

const bytes = INPUT;

/** Scans four octets at a time, because V8 checks the stack and the bounds on each iteration. */
function endOfWord(start: number): number {
  for (let at = start | 0; ; at = (at + 4) | 0) {
    const four = INPUT_VIEW.getInt32(at & OFFSET_MASK, true);
    if (SAFE_CLASS[four & 0xff] === 0) return at;
    if (SAFE_CLASS[(four >> 8) & 0xff] === 0) return (at + 1) | 0;
    if (SAFE_CLASS[(four >> 16) & 0xff] === 0) return (at + 2) | 0;
    if (SAFE_CLASS[four >>> 24] === 0) return (at + 3) | 0;
  }
}

function endOfComment(start: number, size: number): number {
  let at = start;
  while (at < size && bytes[at] !== Char.lf && bytes[at] !== Char.cr) at++;
  return at;
}

/**
 * Reads the words and punctuation of a text message. Keywords are not reserved, so the parser says what it expects. A
 * method skips the white space and comments after what it read, unless it says otherwise.
 */
class Scanner extends Decoder {
  /** The version in the message's header. */
  version = 0;
  /** The offsets of the last word. */
  wordStart = 0;
  wordEnd = 0;
  naming: Naming | undefined = undefined;

  /** The next octet, which is zero at the end of the message. */
  peek(): number {
    return bytes[this.at]!;
  }

  isAtEnd(): boolean {
    return this.at >= this.size;
  }

  skipSpace(): void {
    let { at } = this;
    for (let code; STARTS_SPACE[(code = bytes[at]!)] !== 0;)
      at = code === Char.semicolon ? endOfComment(at, this.size) : at + 1;
    this.at = at;
  }

  /** Consumes this character if it is next, but not the space after it. */
  takeTight(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }

  take(code: number): boolean {
    const { at } = this;
    if (bytes[at] !== code) return false;
    this.moveTo(at + 1);
    return true;
  }

  expect(code: number): void {
    const { at } = this;
    if (bytes[at] !== code) this.missing(code);
    this.moveTo(at + 1);
  }

  /** Enters braces. False if they were empty, which the grammar mostly forbids and some peers send anyway. */
  open(): boolean {
    this.expect(Char.open);
    return !this.take(Char.close);
  }

  /** Like `open`, where the braces may be left out. */
  mayOpen(): boolean {
    return this.peek() === Char.open && this.open();
  }

  /** Call this after an item in braces. Returns true if another follows, and false once the braces have closed. */
  more(): boolean {
    const { at } = this;
    const code = bytes[at];
    if (code !== Char.comma && code !== Char.close) this.unexpected("',' or '}'");
    this.moveTo(at + 1);
    return code === Char.comma;
  }

  /** Reads a word, which may be empty, and tells which keyword it is. */
  keyword(): Token {
    let at = (this.wordStart = this.at);
    let state = FIRST_STATE;
    for (let letter; (letter = SAFE_CLASS[bytes[at]!]!) !== 0; at++) {
      state = NEXT_STATE[state * SAFE_CLASSES + letter]!;
      if (state === 0) at = endOfWord(at) - 1;
    }
    this.moveTo((this.wordEnd = at));
    return TOKEN_OF_STATE[state] as Token;
  }

  /** Reads a word, which may be empty, without looking it up as a keyword. */
  skipWord(): void {
    this.moveTo((this.wordEnd = endOfWord((this.wordStart = this.at))));
  }

  expectKeyword(token: Token, code?: number): void {
    if (this.keyword() !== token) this.unexpectedWord(LONG_SPELLINGS[token]!, code);
  }

  oneOf<Name extends string>(vocabulary: Vocabulary<Name>): Name {
    return vocabulary.nameOf(this.keyword()) ?? this.unexpectedWord(vocabulary.description);
  }

  /** Goes back to before the word that was just read. */
  unread(): void {
    this.at = this.wordStart;
  }

  /** Reads a word that is not empty, leaving any space after it. */
  tightWord(expected: string, maxLength: number): string {
    this.at = this.wordEnd = endOfWord((this.wordStart = this.at));
    return this.lastWord(expected, maxLength);
  }

  word(expected: string, maxLength: number): string {
    this.skipWord();
    return this.lastWord(expected, maxLength);
  }

  lastWord(expected: string, maxLength: number): string {
    const length = this.wordEnd - this.wordStart;
    if (length === 0) this.unexpectedWord(expected);
    if (length > maxLength) this.fail(`${expected} is longer than ${maxLength} characters`, this.wordStart);
    return wordAt(this.wordStart, this.wordEnd);
  }

  /** Reads a decimal number, leaving any space after it. */
  tightNumber(max: number): number {
    const start = this.at;
    let value = 0;
    let at = start;
    for (let digit; (digit = bytes[at]! - Char.zero) >>> 0 <= 9; at++) value = value * 10 + digit;
    if (at === start || at - start > 10 || value > max) this.failNumber(at, max);
    this.at = at;
    return value;
  }

  number(max: number): number {
    const value = this.tightNumber(max);
    this.skipSpace();
    return value;
  }

  /** Reads `= number`. */
  assignedNumber(max: number): number {
    this.expect(Char.equals);
    return this.number(max);
  }

  /** Reads `= keyword`. */
  assigned<Name extends string>(vocabulary: Vocabulary<Name>): Name {
    this.expect(Char.equals);
    return this.oneOf(vocabulary);
  }

  /** Reads `= ON` or `= OFF`. */
  assignedSwitch(): boolean {
    this.expect(Char.equals);
    const token = this.keyword();
    return token === Token.ON || (token !== Token.OFF && this.unexpectedWord('ON or OFF'));
  }

  quoted(): string {
    const start = this.at + 1;
    let at = start;
    while (isQuotable(bytes[at]!)) at++;
    const text = this.slice(start, (this.at = at));
    if (!this.take(Char.quote)) this.unexpected('the closing quote');
    return text;
  }

  /** Fails if an item is given twice. Call it just after the keyword, with the item's value so far. */
  once(previous: unknown): void {
    if (previous !== undefined)
      this.fail(`${excerpt(this.slice(this.wordStart, this.wordEnd))} is given twice`, this.wordStart);
  }

  unexpected(expected: string, code?: number): never {
    if (this.isAtEnd()) this.fail(`expected ${expected}, but the message ends`);
    return this.fail(`expected ${expected}, found ${excerpt(this.slice(this.at, this.at + 16))}`, this.at, code);
  }

  unexpectedWord(expected: string, code?: number): never {
    this.unread();
    return this.unexpected(expected, code);
  }

  /** Goes to an offset, and past any space there. */
  private moveTo(at: number): void {
    this.at = at;
    if (STARTS_SPACE[bytes[at]!] !== 0) this.skipSpace();
  }

  private missing(code: number): never {
    return this.unexpected(`'${String.fromCharCode(code)}'`);
  }

  private failNumber(end: number, max: number): never {
    return end === this.at ? this.unexpected('a number') : this.fail(`a number is outside 0 to ${max}`);
  }
}

/** All text codecs share this scanner, because V8 compiles faster code for a constant. */
export const scanner: Scanner = new Scanner();
