// Values of properties, parameters and statistics. For BER they are given as octets, so any type fits any item.
import { Tag } from '../../h248/ber/tag.js';
import type { Value } from '../../h248/model/values.js';
import type { ResolvedType } from '../../h248/packages/registry.js';
import { isQuotable } from '../../h248/text/characters.js';
import { joinTiers, mapTiers, spelled, type Tiers } from '../change.js';
import { element, integerOctets } from '../syntax/ber-elements.js';
import { UNUSUAL_INTEGERS, UNUSUAL_TEXTS, unusualLengths } from './unusual-values.js';

export type NamedValue = readonly [name: string, value: Value];

export const canQuote = (text: string): boolean =>
  [...text.slice(0, 64)].every((each) => isQuotable(each.charCodeAt(0)));

const wrapped = (tag: number, content: Uint8Array): Value => ({ raw: element(tag, content).toString('hex') });

export function stringValue(text: string, isText: boolean): NamedValue | undefined {
  if (isText && !canQuote(text)) return undefined;
  return [`"${spelled(text)}"`, isText ? { quoted: text } : wrapped(Tag.ia5String, Buffer.from(text, 'latin1'))];
}

function numberValue(number: bigint, isText: boolean, tag: number = Tag.integer): NamedValue {
  const name = (tag === Tag.integer || isText ? '' : 'enum') + spelled(String(number));
  return [name, isText ? String(number) : wrapped(tag, integerOctets(number))];
}

function octetsValue(hex: string, isText: boolean): NamedValue {
  return [`0x${spelled(hex)}`, isText ? hex : wrapped(Tag.octetString, Buffer.from(hex, 'hex'))];
}

const ANY_LENGTH = unusualLengths(0, Infinity);

/** Unusual values of one type. */
export function valuesOfType(type: ResolvedType, isText: boolean): Tiers<NamedValue> {
  switch (type) {
    case 'integer':
      return mapTiers(UNUSUAL_INTEGERS, (number) => numberValue(number, isText));
    case 'sdp':
    case 'string': {
      const texts = joinTiers(
        mapTiers(ANY_LENGTH, (length) => 'A'.repeat(length)),
        UNUSUAL_TEXTS,
      );
      return mapTiers(texts, (text) => stringValue(text, isText));
    }
    case 'octets':
      return mapTiers(
        [
          ['', 'ff'.repeat(300)],
          ['00', 'ff', '00'.repeat(17), 'ff'.repeat(1100)],
        ],
        (hex) => octetsValue(hex, isText),
      );
    case 'signalName':
      return [
        isText
          ? ['*/*', 'a/b', 'cg/', 'cg'].map((name) => [name, name] as const)
          : ['ffffffff', '00000000', '0007'].map((hex) => octetsValue(hex, false)),
      ];
    case 'boolean':
      return [
        ['on', 'off'].map((name) => [name, isText ? name : wrapped(Tag.boolean, Buffer.of(name === 'on' ? 0xff : 0))]),
      ];
    default: {
      const known = type.all();
      const last = Math.max(0, ...known.map(({ id }) => id));
      const beyond = [last + 1, -1, 0, 255].map((id) => numberValue(BigInt(id), isText, Tag.enumerated));
      const all = known.map(({ id, name }): NamedValue => [
        name,
        isText ? name : wrapped(Tag.enumerated, integerOctets(BigInt(id))),
      ]);
      return [[...all.slice(-1), beyond[0]!], all, beyond];
    }
  }
}

/** Unusual values of every type, for an item whose own type may be any of them. */
export function valuesOfAnyType(isText: boolean): Tiers<NamedValue> {
  const words = [
    ['*', 'a'],
    ['a'.repeat(300), '0x', '1.5', '-', '%n'],
  ];
  const others: Tiers<NamedValue> = isText
    ? mapTiers(words, (word) => [spelled(word), word])
    : [
        [['raw-empty', { raw: '' }], numberValue(255n, false, Tag.enumerated)],
        [['unwrapped', { unwrapped: 'a' }], ...[0n, -1n].map((number) => numberValue(number, false, Tag.enumerated))],
      ];
  const types = ['integer', 'string', 'octets'] as const;
  return joinTiers(...types.map((type) => valuesOfType(type, isText)), others, [
    [],
    ...valuesOfType('boolean', isText),
  ]);
}
