// Values are double wrapped: encoded by the type that their package gives, then put in an OCTET STRING (H.248.1 A.2).
import { isUtf8 } from 'node:buffer';
import { append } from '../append.js';
import { INPUT } from '../buffers.js';
import { decimalIn } from '../code-at.js';
import { Trait } from '../copy-text.js';
import { excerpt } from '../errors.js';
import { hex32, isHexOctets } from '../hex.js';
import { parseIp4 } from '../ip-address.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { valueText, type Value } from '../model/values.js';
import type { Item, ResolvedType } from '../packages/registry.js';
import { knownItem } from './identifiers.js';
import { reader as r, type Scope } from './reader.js';
import { writer as w } from './writer.js';
import { Tag } from './tag.js';

const bytes = INPUT;
/** A 64-bit unsigned number needs a leading zero octet. */
const MAX_INTEGER_OCTETS = 9;
const NUMBER = /^(?:-?\d{1,20}|0x[\da-f]{1,16})$/i;
const BOOLEANS = new Map([
  ['on', 0xff],
  ['true', 0xff],
  ['off', 0],
  ['false', 0],
]);

/** How many octets of tag and length come first, if the reader's content is exactly one element; otherwise 0. */
function innerHeaderSize(): number {
  const { from, to } = r;
  if (to - from < 2) return 0;
  const first = bytes[from + 1]!;
  const size = first < 0x80 ? 2 : 2 + first - 0x80;
  if (first === 0x80 || size > 6 || from + size > to) return 0;
  return from + size + (size === 2 ? first : bytes.readUIntBE(from + 2, size - 2)) === to ? size : 0;
}

function integerText(): string | undefined {
  const size = r.to - r.from;
  if (size === 0 || size > MAX_INTEGER_OCTETS) return undefined;
  if (size === 1 && bytes[r.from]! < 0x80) return String(bytes[r.from]);
  if (size <= 6) return String(bytes.readIntBE(r.from, size));
  const value = BigInt.asIntN(8 * size, BigInt(`0x${r.contentHex()}`));
  return value >= -(2n ** 63n) && value < 2n ** 64n ? String(value) : undefined;
}

function stringText(tag: number): string | undefined {
  if (tag === Tag.ia5String || tag === Tag.octetString) return r.contentText();
  const octets = bytes.subarray(r.from, r.to);
  return tag === Tag.utf8String && isUtf8(octets) ? octets.toString('utf8') : undefined;
}

function unwrap(tag: number, type: ResolvedType): Value | undefined {
  const size = r.to - r.from;
  if (type === 'sdp' || type === 'string') {
    const text = stringText(tag);
    return text === undefined || type === 'sdp' ? text : { quoted: text };
  }
  if (type === 'boolean') return tag === Tag.boolean && size === 1 ? (r.contentNumber() ? 'on' : 'off') : undefined;
  if (type === 'octets') return tag === Tag.octetString ? r.contentHex().toUpperCase() : undefined;
  if (type === 'signalName') {
    return tag === Tag.octetString && size === 4 ? r.packages.itemById('signals', r.contentNumber()).name : undefined;
  }
  const number = tag === Tag.integer || tag === Tag.enumerated ? integerText() : undefined;
  return number === undefined || type === 'integer' ? number : (type.byId(Number(number))?.name ?? number);
}

function isPrintable(): boolean {
  const { from, to } = r;
  for (let at = from; at < to; at++) if ((bytes[at]! - 0x20) >>> 0 > 0x7e - 0x20) return false;
  return true;
}

function readValue(scope: Scope, type: ResolvedType | undefined): Value {
  r.content(scope, 0, MAX_MESSAGE_BYTES);
  if (type === undefined) return { raw: r.contentHex() };
  const start = r.from;
  const headerSize = innerHeaderSize();
  if (headerSize > 0) {
    r.from += headerSize;
    const value = unwrap(bytes[start]!, type);
    if (value !== undefined) return value;
    r.from = start;
  }
  return type !== 'octets' && isPrintable() ? { unwrapped: r.contentText() } : { raw: r.contentHex() };
}

export function readValues(outer: Scope, type: ResolvedType | undefined): Value[] {
  // In RFC 3015 a value was one OCTET STRING, not a list of them.
  if (!r.isConstructed()) return [readValue(outer, type)];
  const scope = r.open(outer);
  let values: Value[] = [];
  for (let tag; (tag = r.peek(scope)) !== Tag.end;) {
    if (tag !== Tag.octetString) r.unexpected('a value', scope);
    values = append(values, readValue(scope, type));
  }
  r.close(scope);
  return values;
}

// Each of these writes the contents of the inner element and gives its tag, or nothing if the text is not of the type.

function writeSmall(number: number, tag: number): number {
  let rest = number;
  for (; rest > 127; rest >>= 8) w.octet(rest);
  w.octet(rest);
  return tag;
}

function writeInteger(text: string, tag: number): number | undefined {
  // Nearly every number is short, and needs no BigInt.
  const small = decimalIn(text, 0, text.length, 9);
  if (small >= 0) return writeSmall(small, tag);
  if (!NUMBER.test(text)) return undefined;
  let rest = BigInt(text);
  for (; rest > 127n || rest < -128n; rest >>= 8n) w.octet(Number(rest & 0xffn));
  w.octet(Number(rest));
  return tag;
}

function writeOctets(text: string): number | undefined {
  const ip4 = parseIp4(text);
  const hex = ip4 < 0 ? text.replace(/^0x/i, '') : hex32(ip4);
  if (!isHexOctets(hex)) return undefined;
  w.hex(hex);
  return Tag.octetString;
}

function writeString(text: string): number {
  const end = w.at;
  if (w.anyCharacters(text) & Trait.ascii) return Tag.ia5String;
  w.at = end;
  w.octets(Buffer.from(text, 'utf8'));
  return Tag.utf8String;
}

function writeInner(text: string, type: ResolvedType): number | undefined {
  switch (type) {
    case 'sdp':
    case 'string':
      return writeString(text);
    case 'integer':
      return writeInteger(text, Tag.integer);
    case 'octets':
      return writeOctets(text);
    case 'signalName':
      return writeOctets(hex32(knownItem('signals', text).id));
    case 'boolean': {
      const octet = BOOLEANS.get(text.toLowerCase());
      if (octet !== undefined) w.octet(octet);
      return octet === undefined ? undefined : Tag.boolean;
    }
    default:
      return writeInteger(String(type.byName(text)?.id ?? text), Tag.enumerated);
  }
}

export type Typed = Pick<Item, 'name' | 'type'>;

function writeValue(value: Value, { name, type }: Typed): void {
  const end = w.at;
  if (typeof value !== 'string' && 'unwrapped' in value) {
    w.characters(value.unwrapped);
  } else if (typeof value !== 'string' && 'raw' in value) {
    w.hex(value.raw);
  } else {
    const text = valueText(value);
    const tag = writeInner(text, type ?? 'octets');
    if (tag === undefined) w.failText(text, `is not ${type ? 'a value' : 'the octets, in hex,'} of ${excerpt(name)}`);
    if (type !== undefined) w.wrap(tag, end);
  }
  w.wrap(Tag.octetString, end);
}

export function writeValues(tag: number, values: Value[], item: Typed): void {
  const end = w.at;
  for (let index = values.length; index-- > 0;) writeValue(values[index]!, item);
  w.wrap(tag | Tag.constructed, end);
}
