// The leaves for properties and parameters. The name, with its event or signal, decides the type of the values.
import { isUtf8 } from 'node:buffer';
import { append } from '../append.js';
import { INPUT } from '../buffers.js';
import { Trait } from '../copy-text.js';
import { decimalIn, hex32, isHexOctets } from '../digits.js';
import { excerpt } from '../errors.js';
import { parseIp4 } from '../ip-address.js';
import { MAX_MESSAGE_BYTES } from '../limits.js';
import { RELATIONS, valueText, type Parameter, type Value } from '../model/values.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item, ResolvedType } from '../packages/registry.js';
import { knownItem } from './identifiers.js';
import type { Leaf } from './notation.js';
import { leaf } from './primitives.js';
import { reader as r, type BerScope } from './reader.js';
import { Tag } from './tag.js';
import { writer as w } from './writer.js';

// Values are double wrapped: encoded as their package's type, then put in an OCTET STRING (H.248.1 A.2).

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

/** Returns the size of the tag and length if the reader's content is exactly one element, and otherwise 0. */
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

function readValue(scope: BerScope, type: ResolvedType | undefined): Value {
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

function readValues(outer: BerScope, type: ResolvedType | undefined): Value[] {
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

// The next functions write the inner element's contents and return its tag, or undefined if the text does not fit.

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

type Typed = Pick<Item, 'name' | 'type'>;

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

function writeValues(tag: number, values: Value[], item: Typed): void {
  const end = w.at;
  for (let index = values.length; index-- > 0;) writeValue(values[index]!, item);
  w.wrap(tag | Tag.constructed, end);
}

interface Owner {
  name: string;
}

const VALUES = Tag.context + 1;
const EXTRA_INFO = Tag.context + 2;
const RELATION = Tag.context;
const RANGE = Tag.context + 1;
const SUBLIST = Tag.context + 2;

function readExtraInfo(outer: BerScope, parameter: Parameter): void {
  const scope = r.open(outer);
  const tag = r.peek(scope);
  if (tag === RELATION) parameter.relation = RELATIONS[r.unsigned(scope, RELATIONS.length - 1)];
  else if (tag === RANGE) parameter.range = r.unsigned(scope, 0xff) !== 0;
  else if (tag === SUBLIST) parameter.sublist = r.unsigned(scope, 0xff) !== 0;
  else r.unexpected('relation, range or sublist', scope);
  r.close(scope);
}

/** Reads what follows the name, and leaves the SEQUENCE. */
function readRest(scope: BerScope, { name, type }: Typed): Parameter {
  r.expect(VALUES, 'a list of values', scope);
  const parameter: Parameter = { name, values: readValues(scope, type) };
  if (r.peek(scope) === EXTRA_INFO) readExtraInfo(scope, parameter);
  r.closeExtensible(scope, 3);
  return parameter;
}

function writeParameter(tag: number, parameter: Parameter, item: Typed & { id: number }, idSize: number): void {
  const end = w.at;
  const { relation, range, sublist } = parameter;
  if (relation !== undefined) w.fixed(RELATION, RELATIONS.indexOf(relation), 1);
  else if (range !== undefined) w.fixed(RANGE, range ? 0xff : 0, 1);
  else if (sublist !== undefined) w.fixed(SUBLIST, sublist ? 0xff : 0, 1);
  if (w.at !== end) w.wrap(EXTRA_INFO | Tag.constructed, end);
  writeValues(VALUES, parameter.values, item);
  w.fixed(Tag.context, item.id, idSize);
  w.wrap(tag | Tag.constructed, end);
}

export const property = leaf<Parameter>(
  { of: 'parameter', kind: 'properties' },
  Tag.sequence,
  (outer) => {
    const scope = r.open(outer);
    r.expect(Tag.context, 'the name of a property', scope);
    return readRest(scope, r.packages.itemById('properties', r.fixed(scope, 4)));
  },
  (tag, value) => writeParameter(tag, value, knownItem('properties', value.name), 4),
);

function untyped(id: number): Item {
  return { name: rawName(id), id, type: undefined, parameters: undefined };
}

export function parameterOf(kind: 'events' | 'signals'): Leaf<Parameter, Owner> {
  return leaf(
    { of: 'parameter', kind },
    Tag.sequence,
    (outer, owner) => {
      const scope = r.open(outer);
      r.expect(Tag.context, 'the name of a parameter', scope);
      const id = r.fixed(scope, 2);
      return readRest(scope, r.packages.itemByName(kind, owner.name)?.parameters?.byId(id) ?? untyped(id));
    },
    (tag, value, owner) => {
      const item =
        knownItem(kind, owner.name).parameters?.byName(value.name) ??
        untyped(
          idOfRawName(value.name) ?? w.fail(`${excerpt(owner.name)} has no known parameter ${excerpt(value.name)}`),
        );
      writeParameter(tag, value, item, 2);
    },
  );
}

export const statisticValues = leaf<Value[], Owner>(
  { of: 'values' },
  Tag.sequence,
  (scope, owner) => readValues(scope, r.packages.itemByName('statistics', owner.name)?.type),
  (tag, values, owner) => writeValues(tag, values, knownItem('statistics', owner.name)),
);

const REASON: Typed = { name: 'Reason', type: 'string' };

export const reason = leaf<Value[]>(
  { of: 'reason' },
  Tag.sequence,
  (scope) => readValues(scope, REASON.type),
  (tag, values) => writeValues(tag, values, REASON),
);
