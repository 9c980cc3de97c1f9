// The universal types of ASN.1, as leaves of the description.
import { append } from '../append.js';
import { INPUT } from '../buffers.js';
import { MAX_MESSAGE_BYTES, UINT16, UINT32 } from '../limits.js';
import type { Domain, Leaf, Numeric } from './notation.js';
import { reader as r } from './reader.js';
import { Tag } from './tag.js';
import { writer as w } from './writer.js';

export function leaf<Value, Owner = never>(
  domain: Domain,
  tag: number,
  read: Leaf<Value, Owner>['read'],
  write: Leaf<Value, Owner>['write'],
): Leaf<Value, Owner> {
  return { form: 'leaf', domain, tag, read, write };
}

export function numeric<Value>(domain: Domain, tag: number, numeric: Numeric<Value>): Leaf<Value> {
  const { shape, toValue, toNumber } = numeric;
  const plain =
    'max' in shape
      ? leaf<Value>(
          domain,
          tag,
          (scope) => toValue(r.unsigned(scope, shape.max)),
          (tag, value) => w.unsigned(tag, toNumber(value), shape.max),
        )
      : leaf<Value>(
          domain,
          tag,
          (scope) => toValue(r.fixed(scope, shape.size)),
          (tag, value) => w.fixed(tag, toNumber(value), shape.size),
        );
  return { ...plain, numeric };
}

const same = (number: number): number => number;

export function integer(max: number): Leaf<number> {
  return numeric({ of: 'integer', max }, Tag.integer, { shape: { max }, toValue: same, toNumber: same });
}

export const uint16 = integer(UINT16);
export const uint32 = integer(UINT32);
export const twoDigits = integer(99);

export const boolean = leaf<boolean>(
  { of: 'boolean' },
  Tag.boolean,
  (scope) => r.unsigned(scope, 0xff) !== 0,
  (tag, value) => w.fixed(tag, value ? 0xff : 0, 1),
);

/** A NULL, whose presence means true. */
export const flag = leaf<true>(
  { of: 'flag' },
  Tag.null,
  (scope) => {
    r.content(scope, 0, 0);
    return true;
  },
  (tag) => w.wrap(tag, w.at),
);

function numberOf(names: readonly string[], name: string): number {
  const number = names.indexOf(name);
  return number < 0 ? w.failText(name, `is not one of ${names.join(', ')}`) : number;
}

export function enumerated(names: readonly string[]): Leaf<string> {
  return numeric({ of: 'enumerated', names }, Tag.enumerated, {
    shape: { max: names.length - 1 },
    toValue: (number) => names[number]!,
    toNumber: (name) => numberOf(names, name),
  });
}

/** Returns the number of bits in one chunk of a bit string. Its first octet counts the unused bits at the end. */
function bitsIn(from: number, to: number, start: number): number {
  if (from === to) r.fail('a bit string has no octets', start);
  if (INPUT[from]! > 7) r.fail('a bit string has more than 7 unused bits', start);
  return Math.max(8 * (to - from - 1) - INPUT[from]!, 0);
}

/** Appends the names of the set bits among `count` bits at an offset of INPUT. The first bit is `names[first]`. */
function withSetBits(before: string[], names: readonly string[], first: number, count: number, at: number): string[] {
  let set = before;
  for (let bit = 0; bit < count && first + bit < names.length; bit++)
    if (INPUT[at + (bit >> 3)]! & (0x80 >> (bit & 7))) set = append(set, names[first + bit]!);
  return set;
}

/** A BIT STRING of at most 16 named bits, as the names of those that are set. Later bits are ignored. */
export function namedBits(names: readonly string[]): Leaf<string[]> {
  return leaf(
    { of: 'namedBits', names },
    Tag.bitString,
    (scope) => {
      const start = r.at;
      if (!r.isConstructed()) {
        r.content(scope, 0, MAX_MESSAGE_BYTES);
        return withSetBits([], names, 0, bitsIn(r.from, r.to, start), r.from + 1);
      }
      let set: string[] = [];
      let first = 0;
      for (const { byteOffset, length } of r.chunks(scope, Tag.bitString, [], 0)) {
        const count = bitsIn(byteOffset, byteOffset + length, start);
        set = withSetBits(set, names, first, count, byteOffset + 1);
        first += count;
      }
      return set;
    },
    (tag, set) => {
      let bits = 0;
      let count = 0;
      for (const name of set) {
        const bit = numberOf(names, name);
        bits |= 0x8000 >> bit;
        count = Math.max(count, bit + 1);
      }
      const size = (count + 7) >> 3;
      w.fixed(tag, (((8 * size - count) << 16) | bits) >> (8 * (2 - size)), size + 1);
    },
  );
}

function sized(tag: number, end: number, min: number, max: number, value: string): void {
  if (end - w.at < min || end - w.at > max) w.failText(value, `is not ${min} to ${max} octets long`);
  w.wrap(tag, end);
}

/** An OCTET STRING, in hex. */
export function octets(min = 0, max = MAX_MESSAGE_BYTES): Leaf<string> {
  return leaf(
    { of: 'octets', min, max },
    Tag.octetString,
    (scope) => {
      r.content(scope, min, max);
      return r.contentHex();
    },
    (tag, hex) => {
      const end = w.at;
      w.hex(hex);
      sized(tag, end, min, max, hex);
    },
  );
}

export function characters(min = 0, max = MAX_MESSAGE_BYTES): Leaf<string> {
  return leaf(
    { of: 'characters', min, max },
    Tag.ia5String,
    (scope) => {
      r.content(scope, min, max);
      return r.contentText();
    },
    (tag, text) => {
      const end = w.at;
      w.characters(text);
      sized(tag, end, min, max, text);
    },
  );
}

export const eightCharacters = characters(8, 8);
