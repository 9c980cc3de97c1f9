import { INPUT } from '../../buffers.js';
import { MAX_NAME_LENGTH } from '../../limits.js';
import type { DigitMap, DigitMapValue } from '../../model/events.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';

const TIMERS = new Map<string, Exclude<keyof DigitMapValue, 'body'>>([
  ['t', 'startTimer'],
  ['s', 'shortTimer'],
  ['l', 'longTimer'],
  ['z', 'durationTimer'],
]);

/** Reads a digit map as it was written, without its comments. */
function readBody(): string {
  let body = '';
  let start = s.at;
  for (let code = s.peek(); code !== Char.close; code = s.peek()) {
    if (code === Char.open || code === Char.colon || code === 0) s.unexpected("a digit map and '}'");
    if (code === Char.semicolon) {
      body += s.slice(start, s.at);
      s.skipSpace();
      start = s.at;
    } else {
      s.at++;
    }
  }
  return (body + s.slice(start, s.at)).trim();
}

function readDigitMapValue(): DigitMapValue {
  const value: DigitMapValue = { body: '' };
  s.expect(Char.open);
  while (!s.isAtEnd() && INPUT[s.at + 1] === Char.colon) {
    const timer = TIMERS.get(String.fromCharCode(s.peek() | 0x20)) ?? s.unexpected('a timer: T, S, L or Z');
    s.at += 2;
    value[timer] = s.number(99);
    s.expect(Char.comma);
  }
  value.body = readBody();
  s.expect(Char.close);
  return value;
}

/** Reads what follows the keyword: a name, a value, or both. */
export function readDigitMap(): DigitMap {
  s.expect(Char.equals);
  if (s.peek() === Char.open) return { value: readDigitMapValue() };
  const name = s.word('the name of a digit map', MAX_NAME_LENGTH);
  return s.peek() === Char.open ? { name, value: readDigitMapValue() } : { name };
}

/** As Erlang/OTP megaco writes it, an event's map has no `=` before its value. */
export function readEventDigitMap(): DigitMap {
  return s.peek() === Char.open ? { value: readDigitMapValue() } : readDigitMap();
}
