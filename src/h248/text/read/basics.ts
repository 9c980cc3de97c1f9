// Names, values and the other small productions of H.248.1 annex B.
import { append } from '../../append.js';
import { INPUT, INPUT_VIEW } from '../../buffers.js';
import { isHexOctets } from '../../digits.js';
import { excerpt } from '../../errors.js';
import { formatIp4, formatIp6, parseIp6 } from '../../ip-address.js';
import { MAX_MESSAGE_BYTES, MAX_NAME_LENGTH, UINT16, UINT32 } from '../../limits.js';
import type { PackageItem } from '../../model/audit.js';
import { ALL_REQUESTS } from '../../model/events.js';
import type { Mid } from '../../model/mid.js';
import type { TerminationId } from '../../model/termination-id.js';
import type { ErrorDescriptor, Extension, Parameter, TimeStamp, Value } from '../../model/values.js';
import { wordAt } from '../../words.js';
import { Char, isDigit, isExtension } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { Token, type Vocabulary } from '../tokens.js';

const bytes = INPUT;
const MAX_ADDRESS_LENGTH = 45;
const MAX_ITEM_LENGTH = 2 * MAX_NAME_LENGTH + 1;

/** Reads `{ item, item }`. */
export function readList<Item>(readItem: () => Item): Item[] {
  let items: Item[] = [];
  if (s.open())
    do items = append(items, readItem());
    while (s.more());
  return items;
}

export function readOptionalList<Item>(readItem: () => Item): Item[] {
  return s.peek() === Char.open ? readList(readItem) : [];
}

/** Reads `item, item ]`. */
export function readBracketed<Item>(readItem: () => Item): Item[] {
  const items: Item[] = [];
  do items.push(readItem());
  while (s.take(Char.comma));
  s.expect(Char.closeBracket);
  return items;
}

/** Reads `{ item }`. */
export function readBraced<Item>(readItem: () => Item): Item {
  s.expect(Char.open);
  const item = readItem();
  s.expect(Char.close);
  return item;
}

/** Reads a dotted IPv4 address and its `]`. Returns its 32-bit value, or -1. */
function takeIp4(): number {
  let at = s.at;
  let address = 0;
  for (let part = 0; part < 4; part++) {
    let octet = bytes[at]! - Char.zero;
    if (!isDigit(bytes[at++]!)) return -1;
    if (isDigit(bytes[at]!)) octet = octet * 10 + bytes[at++]! - Char.zero;
    if (isDigit(bytes[at]!)) octet = octet * 10 + bytes[at++]! - Char.zero;
    if (octet > 0xff || bytes[at++] !== (part < 3 ? Char.dot : Char.closeBracket)) return -1;
    address = (address << 8) | octet;
  }
  s.at = at;
  return address >>> 0;
}

function readIp6(): string {
  const start = s.at;
  while (s.peek() !== Char.closeBracket && s.at - start <= MAX_ADDRESS_LENGTH && !s.isAtEnd()) s.at++;
  const address = s.slice(start, s.at);
  const ip6 = s.takeTight(Char.closeBracket) ? parseIp6(address) : undefined;
  return ip6 ? formatIp6(ip6) : s.fail(`${excerpt(address)} is not an IP address in brackets`, start);
}

function readAddress(): Mid {
  const ip4 = takeIp4();
  const kind = ip4 < 0 ? 'ip6' : 'ip4';
  const address = ip4 < 0 ? readIp6() : formatIp4(ip4);
  return s.takeTight(Char.colon) ? { kind, address, port: s.tightNumber(UINT16) } : { kind, address };
}

function readDomain(): Mid {
  const name = s.tightWord('a domain name', MAX_NAME_LENGTH);
  if (!s.takeTight(Char.greater)) s.unexpected("'>'");
  return s.takeTight(Char.colon) ? { kind: 'domain', name, port: s.tightNumber(UINT16) } : { kind: 'domain', name };
}

function readNamedMid(): Mid {
  if (s.keyword() !== Token.MTP || !s.take(Char.open))
    return { kind: 'device', name: s.lastWord('a MID', MAX_NAME_LENGTH) };
  const digits = s.word('an MTP address', 8);
  const address = digits.length % 2 ? `0${digits}` : digits;
  if (digits.length < 4 || !isHexOctets(address)) s.unexpectedWord('4 to 8 hex digits');
  s.expect(Char.close);
  return { kind: 'mtp', address: address.toLowerCase() };
}

export function readMid(): Mid {
  const mid = s.takeTight(Char.openBracket) ? readAddress() : s.takeTight(Char.less) ? readDomain() : readNamedMid();
  s.skipSpace();
  return mid;
}

/** The word that was just read, as a termination id. */
export function lastTerminationId(): TerminationId {
  const name = s.lastWord('a termination id', MAX_NAME_LENGTH);
  return s.naming ? s.naming.read(name) : name;
}

export function readTerminationId(): TerminationId {
  s.skipWord();
  return lastTerminationId();
}

/** One id or, from version 3, several in brackets. */
export function readTerminationIds(): TerminationId[] {
  return s.take(Char.openBracket) ? readBracketed(readTerminationId) : [readTerminationId()];
}

/** The word that was just read, as `package/item`. */
export function lastItemName(expected: string): string {
  let slash = s.wordStart;
  while (slash < s.wordEnd && bytes[slash] !== Char.slash) slash++;
  if (slash === s.wordStart || slash >= s.wordEnd - 1) s.unexpectedWord(expected);
  return s.lastWord(expected, MAX_ITEM_LENGTH);
}

export function readItemName(): string {
  s.skipWord();
  return lastItemName('a name like package/item');
}

export function readValue(): Value {
  return s.peek() === Char.quote ? { quoted: s.quoted() } : s.word('a value', MAX_MESSAGE_BYTES);
}

function readRangeOrSublist(name: string): Parameter {
  const values = [readValue()];
  const isRange = s.take(Char.colon);
  if (isRange) values.push(readValue());
  else while (s.take(Char.comma)) values.push(readValue());
  s.expect(Char.closeBracket);
  return isRange ? { name, values, range: true } : { name, values, sublist: true };
}

export function startsParameterValue(code: number): boolean {
  return code === Char.equals || code === Char.greater || code === Char.less || code === Char.hash;
}

/** Reads what follows the name of a property or parameter. */
export function readParameter(name: string): Parameter {
  if (s.take(Char.greater)) return { name, values: [readValue()], relation: 'greaterThan' };
  if (s.take(Char.less)) return { name, values: [readValue()], relation: 'smallerThan' };
  if (s.take(Char.hash)) return { name, values: [readValue()], relation: 'unequalTo' };
  s.expect(Char.equals);
  if (s.take(Char.openBracket)) return readRangeOrSublist(name);
  if (s.take(Char.open)) {
    const values: Value[] = [];
    do values.push(readValue());
    while (s.more());
    return { name, values, sublist: false };
  }
  const value = readValue();
  return { name, values: value === '$' ? [] : [value] };
}

export function readProperty(): Parameter {
  return readParameter(readItemName());
}

/** Reads the rest of an event's or signal's parameter, whose name was just read. */
export function readOtherParameter(): Parameter {
  return readParameter(s.lastWord('a parameter', MAX_NAME_LENGTH));
}

/** Reads `= id`. */
export function readRequestId(): number {
  s.expect(Char.equals);
  return s.take(Char.star) ? ALL_REQUESTS : s.number(UINT32);
}

/** Returns 0 if four SafeChars are all digits. Any other character sets its top bit in the sum or the difference. */
function nonDigits(at: number): number {
  const four = INPUT_VIEW.getInt32(at, true);
  return ((four + 0x46464646) | (four - 0x30303030)) & 0x80808080;
}

/** The word that was just read, if it is a time stamp. */
export function lastTimeStamp(): TimeStamp | undefined {
  const { wordStart: start, wordEnd: end } = s;
  if (end - start !== 17 || (bytes[start + 8]! | 0x20) !== 0x74) return undefined;
  if (nonDigits(start) | nonDigits(start + 4) | nonDigits(start + 9) | nonDigits(start + 13)) return undefined;
  return { date: wordAt(start, start + 8), time: wordAt(start + 9, end) };
}

/** Reads what follows the keyword Error. */
export function readError(): ErrorDescriptor {
  const code = s.assignedNumber(9999);
  s.expect(Char.open);
  const error = s.peek() === Char.quote ? { code, text: s.quoted() } : { code };
  s.expect(Char.close);
  return error;
}

export function readPackageItem(): PackageItem {
  const expected = 'a package and its version, like g-1';
  const word = s.word(expected, MAX_NAME_LENGTH + 6);
  const dash = word.lastIndexOf('-');
  const digits = word.slice(dash + 1);
  if (dash < 1 || dash > MAX_NAME_LENGTH || !/^\d+$/.test(digits) || Number(digits) > UINT16)
    s.unexpectedWord(expected);
  return { name: word.slice(0, dash), version: Number(digits) };
}

/** The word that was just read, as a vendor's own token. */
export function lastExtension(expected: string): Extension {
  const word = s.lastWord(expected, MAX_MESSAGE_BYTES);
  return isExtension(word) ? (`X${word.slice(1)}` as Extension) : s.unexpectedWord(expected);
}

export function readExtensible<Name extends string>(vocabulary: Vocabulary<Name>): Name | Extension {
  return vocabulary.nameOf(s.keyword()) ?? lastExtension(vocabulary.description);
}
