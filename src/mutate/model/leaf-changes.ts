// Level 3: unusual values for each kind of leaf, and for each item of the known packages.
import { Tag } from '../../h248/ber/tag.js';
import { errorMeaning } from '../../h248/error-codes.js';
import type { Parameter, Value } from '../../h248/model/values.js';
import type { Item, ItemKind, PackageRegistry, ResolvedType } from '../../h248/packages/registry.js';
import { isQuotable, SAFE_CLASS } from '../../h248/text/characters.js';
import {
  changeOf,
  joinTiers,
  mapTiers,
  memoised,
  named,
  range,
  revised,
  spelled,
  tiered,
  type SiteChange,
  type Tier,
  type Tiers,
} from '../change.js';
import type { MutatorGroup } from '../groups.js';
import { element, integerOctets } from '../syntax/ber-elements.js';
import type { ValueChanges, ValueEdit } from './path.js';
import { parameterOf, type Fields, type LeafShape, type RecordShape } from './shape.js';
import { UNUSUAL_INTEGERS, UNUSUAL_TEXTS, unusualLengths } from './unusual-values.js';
import * as unusual from './unusual-values.js';

type NamedValue = readonly [name: string, value: Value];

const canQuote = (text: string): boolean => [...text.slice(0, 64)].every((each) => isQuotable(each.charCodeAt(0)));

const wrapped = (tag: number, content: Uint8Array): Value => ({ raw: element(tag, content).toString('hex') });

function stringValue(text: string, isText: boolean): NamedValue | undefined {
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

/** For BER the values are given as octets, so that any type fits any item. */
function valuesOfType(type: ResolvedType, isText: boolean): Tiers<NamedValue> {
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

function valuesOfAnyType(isText: boolean): Tiers<NamedValue> {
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

export interface Dialect {
  readonly isText: boolean;
  readonly packages: PackageRegistry;
}

const setting = <Item>(group: MutatorGroup, tiers: Tiers<Item>, nameOf?: (item: Item) => string): ValueChanges =>
  tiered(group, 'set', tiers, (item) => () => item, nameOf);

const settingValues = (tiers: Tiers<NamedValue>): ValueChanges =>
  tiered<NamedValue, ValueEdit>(
    'strings',
    'set',
    tiers,
    ([, value]) =>
      (): Value =>
        value,
    ([name]) => name,
  ).map((change) =>
    /^-?\d/.test(change.value) && !change.value.startsWith('0x')
      ? revised<ValueEdit>(change, { group: 'numbers' })
      : change,
  );

const isWord = (text: string): boolean => text !== '' && [...text].every((each) => SAFE_CLASS[each.charCodeAt(0)]);

/** Returns a value of these characters, whatever the type of its parameter. */
export function wordValue(word: string, isText: boolean): Value {
  if (isText) return isWord(word) ? word : { quoted: word };
  return wrapped(Tag.ia5String, Buffer.from(word, 'latin1'));
}

const ERROR_CODES = range(400, 599).filter((code) => errorMeaning(code) !== errorMeaning(0));
const EXTENSIBLE = /\.(?:method|mux\.type|types\[\])$/;

function numbers(max: number, field: string, { isText }: Dialect): ValueChanges {
  const isCode = field.endsWith('.code');
  const top = isCode && isText ? 9999 : max;
  const own = isCode ? [[999], [400, 401, 403, 406, 411, 430, 500, 505, 510], ERROR_CODES] : [];
  const versions = field.endsWith('.version') ? [[1, 2, 3, 4]] : [];
  const plus = (step: number) => (value: number) => (value + step + top + 1) % (top + 1);
  return [
    ...setting('numbers', joinTiers(versions, own, unusual.unusualNumbers(top))),
    ...named<ValueEdit>('numbers', 'add', {}, { 1: plus(1), '-1': plus(-1) }),
  ];
}

function characters(min: number, max: number, field: string, { isText }: Dialect): ValueChanges {
  const key = field.slice(field.lastIndexOf('.') + 1);
  const own = { date: unusual.UNUSUAL_DATES, time: unusual.UNUSUAL_TIMES, body: unusual.UNUSUAL_DIGIT_MAPS }[key] ?? [];
  const fitsText =
    { name: isWord, date: () => false, time: () => false, body: (text: string) => !/[{}:;\0]/.test(text) }[key] ??
    canQuote;
  // Annex B allows a domain name fewer characters than annex A.
  const lengths = unusual.unusualLengths(min, isText && key === 'name' ? 64 : max);
  const general = joinTiers(
    mapTiers(lengths, (length) => 'a'.repeat(length)),
    mapTiers(unusual.UNUSUAL_TEXTS, (text) => text.padEnd(min, '0').slice(0, max)),
  );
  return setting(
    'strings',
    joinTiers(
      own,
      mapTiers(general, (text) => (!isText || fitsText(text) ? text : undefined)),
    ),
  );
}

function itemNames(kind: ItemKind, dialect: Dialect): ValueChanges {
  const known = dialect.packages.knownItems(kind).map(({ name }) => name);
  const inText = [[`${'a'.repeat(64)}/${'a'.repeat(64)}`], ['a/b', 'g/', 'g', 'g/a/b', '*/a']];
  const anywhere = [
    ['*/*', 'g/*', 'xfffe/x0001', 'g/xfffe'],
    ['x0000/x0000', 'g/x0000', 'x8000/x8000', ...known.slice(-1)],
  ];
  return names(anywhere, inText, dialect);
}

function reasons({ isText }: Dialect): ValueChanges {
  const bare = mapTiers([['901', ''], ['A'.repeat(300)]], (text): NamedValue => [
    `bare-${spelled(text)}`,
    { unwrapped: text },
  ]);
  return settingValues(
    joinTiers(
      mapTiers(unusual.UNUSUAL_REASONS, (text) => stringValue(text, isText)),
      valuesOfType('string', isText),
      isText ? [] : joinTiers(bare, [[], valuesOfType('integer', false)[0]!]),
    ),
  );
}

function octets(min: number, max: number): ValueChanges {
  const lengths = unusual.unusualLengths(min, max);
  const filled = (octet: string): Tiers<string> => mapTiers(lengths, (length) => octet.repeat(length));
  return setting(
    'strings',
    joinTiers(filled('ff'), filled('00').slice(0, 1), [[], ['01'.repeat(min + 1).slice(0, 2 * max)]]),
  );
}

function names(anywhere: Tiers<string>, inText: Tiers<string>, { isText }: Dialect): ValueChanges {
  return setting('identifiers', joinTiers(anywhere, isText ? inText : []));
}

const localNames = (dialect: Dialect): ValueChanges =>
  names(
    [
      ['x0000', 'xffff'],
      ['x8000', 'x0100'],
    ],
    [['a'.repeat(64)], ['a', 'Stream', 'KA', 'a_', 'constructor']],
    dialect,
  );

const BY_KIND: Partial<Record<LeafShape['of'], (dialect: Dialect) => ValueChanges>> = {
  boolean: () => setting('enumerations', [[true, false]]),
  ip4: () => setting('identifiers', unusual.UNUSUAL_IP4),
  ip6: () => setting('identifiers', unusual.UNUSUAL_IP6),
  terminationId: ({ isText }) => {
    const own = isText ? unusual.UNUSUAL_TEXT_TERMINATIONS : unusual.UNUSUAL_BINARY_TERMINATIONS;
    return setting('identifiers', joinTiers(unusual.UNUSUAL_TERMINATIONS, own));
  },
  packageName: (dialect) => {
    const known = dialect.packages.knownPackages().map(({ name }) => name);
    return names([['x0000', 'xfffe', '*'], ['x8000', 'root'], known], [['a'.repeat(64)]], dialect);
  },
  digitMapName: localNames,
  parameterName: localNames,
  extensionName: () => setting('identifiers', [['X+abcdef'], ['X-0', 'X-abcdefg', 'X-']]),
  profile: ({ isText }) => setting('strings', joinTiers(unusual.UNUSUAL_PROFILES, isText ? [] : unusual.UNUSUAL_TEXTS)),
  value: ({ isText }) => settingValues(valuesOfAnyType(isText)),
  reasonValue: reasons,
};

export function leafChanges(shape: LeafShape, field: string, dialect: Dialect): ValueChanges {
  switch (shape.of) {
    case 'integer':
      return numbers(shape.max, field, dialect);
    case 'enumerated': {
      const extensions = dialect.isText && EXTENSIBLE.test(field) ? ['X-a', 'X+abcdef'] : [];
      return setting('enumerations', [[...shape.names, ...extensions]]);
    }
    case 'namedBits':
      return setting('enumerations', [[[], shape.names], shape.names.map((name) => [name])], (set) =>
        set.length > 1 ? 'all' : (set[0] ?? 'none'),
      );
    case 'octets':
      return octets(shape.min, shape.max);
    case 'characters':
      return characters(shape.min, shape.max, field, dialect);
    case 'itemName':
      return itemNames(shape.kind, dialect);
    default:
      return BY_KIND[shape.of]?.(dialect) ?? [];
  }
}

const ORDINARY = { boolean: 'on', integer: '10', octets: '0206', string: 'a', sdp: '0', signalName: 'cg/rt' };

function ordinary({ name, type = 'octets' }: Item): Parameter {
  const value: Value = typeof type === 'string' ? ORDINARY[type] : (type.all()[0]?.name ?? '1');
  return parameterOf(name, [value]);
}

/** Makes changes that put each known property, statistic, event or signal in place of the seed's. */
export function itemChanges(kind: ItemKind, { isText, packages }: Dialect): SiteChange<ValueEdit>[] {
  const changes: SiteChange<ValueEdit>[] = [];
  const add = (value: string, tier: Tier, name: string, key: 'values' | 'parameters', content: unknown): void => {
    const edit = (record: Fields, shape: RecordShape): Fields => {
      const copy = shape.copy(record);
      copy.name = name;
      copy[key] = content;
      return copy;
    };
    changes.push(changeOf('packages', 'item', value, tier, edit));
  };
  // An enumeration gets all of its names, and other types get tier 0.
  const valuesOf = memoised(
    (type: ResolvedType) =>
      new Map(
        valuesOfType(type, isText)
          .slice(0, typeof type === 'string' ? 1 : 2)
          .flat(),
      ),
  );
  const unusual = (item: Item): Map<string, Value> => valuesOf(item.type ?? 'octets');

  for (const item of packages.knownItems(kind)) {
    const { name } = item;
    if (item.type === 'sdp') continue;
    if (!item.parameters && item.type) {
      add(name, 1, name, 'values', ordinary(item).values);
      for (const [label, value] of unusual(item)) add(`${name}=${label}`, 2, name, 'values', [value]);
      continue;
    }
    const all = item.parameters?.all() ?? [];
    const parameters = all.map(ordinary);
    add(name, 1, name, 'parameters', parameters);
    if (all.length > 0) add(`${name}{}`, 1, name, 'parameters', []);
    all.forEach((parameter, index) => {
      for (const [label, value] of unusual(parameter)) {
        // A gateway reports events unasked, so they are tried sooner.
        const changed = parameters.with(index, parameterOf(parameter.name, [value]));
        add(`${name}{${parameter.name}=${label}}`, kind === 'events' ? 1 : 2, name, 'parameters', changed);
      }
    });
  }
  return changes;
}
