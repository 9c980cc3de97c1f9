// Level 3: unusual values for each kind of leaf.
import { errorMeaning } from '../../h248/error-codes.js';
import type { Value } from '../../h248/model/values.js';
import type { ItemKind, PackageRegistry } from '../../h248/packages/registry.js';
import { SAFE_CLASS } from '../../h248/text/characters.js';
import { joinTiers, mapTiers, named, range, revised, spelled, tiered, type SiteChange, type Tiers } from '../change.js';
import type { MutatorGroup } from '../groups.js';
import type { ValueEdit } from './path.js';
import type { LeafShape } from './shape.js';
import { canQuote, stringValue, valuesOfAnyType, valuesOfType, type NamedValue } from './typed-values.js';
import * as unusual from './unusual-values.js';

export interface Dialect {
  readonly isText: boolean;
  readonly packages: PackageRegistry;
}

type Changes = SiteChange<ValueEdit>[];

const setting = <Item>(group: MutatorGroup, tiers: Tiers<Item>, nameOf?: (item: Item) => string): Changes =>
  tiered(group, 'set', tiers, (item) => () => item, nameOf);

const settingValues = (tiers: Tiers<NamedValue>): Changes =>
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
const ERROR_CODES = range(400, 599).filter((code) => errorMeaning(code) !== errorMeaning(0));
const EXTENSIBLE = /\.(?:method|mux\.type|types\[\])$/;

function numbers(max: number, field: string, { isText }: Dialect): Changes {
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

function characters(min: number, max: number, field: string, { isText }: Dialect): Changes {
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

function itemNames(kind: ItemKind, dialect: Dialect): Changes {
  const known = dialect.packages.knownItems(kind).map(({ name }) => name);
  const inText = [[`${'a'.repeat(64)}/${'a'.repeat(64)}`], ['a/b', 'g/', 'g', 'g/a/b', '*/a']];
  const anywhere = [
    ['*/*', 'g/*', 'xfffe/x0001', 'g/xfffe'],
    ['x0000/x0000', 'g/x0000', 'x8000/x8000', ...known.slice(-1)],
  ];
  return names(anywhere, inText, dialect);
}

function reasons({ isText }: Dialect): Changes {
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

function octets(min: number, max: number): Changes {
  const lengths = unusual.unusualLengths(min, max);
  const filled = (octet: string): Tiers<string> => mapTiers(lengths, (length) => octet.repeat(length));
  return setting(
    'strings',
    joinTiers(filled('ff'), filled('00').slice(0, 1), [[], ['01'.repeat(min + 1).slice(0, 2 * max)]]),
  );
}

function names(anywhere: Tiers<string>, inText: Tiers<string>, { isText }: Dialect): Changes {
  return setting('identifiers', joinTiers(anywhere, isText ? inText : []));
}

const localNames = (dialect: Dialect): Changes =>
  names(
    [
      ['x0000', 'xffff'],
      ['x8000', 'x0100'],
    ],
    [['a'.repeat(64)], ['a', 'Stream', 'KA', 'a_', 'constructor']],
    dialect,
  );

/** For the leaves whose kind says all about them. */
const BY_KIND: Partial<Record<LeafShape['of'], (dialect: Dialect) => Changes>> = {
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

export function leafChanges(shape: LeafShape, field: string, dialect: Dialect): Changes {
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
