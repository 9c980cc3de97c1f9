// Level 2: values outside their field's type.
import { UINT32 } from '../../h248/limits.js';
import { mapTiers, revised, spelled, tiered, type SiteChange, type Tiers } from '../change.js';
import type { ValueShape } from '../model/shape.js';
import type { Draft } from '../site.js';
import { CONSTRUCTED_CHANGES } from './ber-changes.js';
import { editedElement, element, elementsAround, integerOctets, type ElementEdit } from './ber-elements.js';
import { spliced } from './splice.js';

// The field is found by encoding the message with two different values in it, and then overwritten with octets that no
// encoder would write. This reaches every field in both encodings.

/** New content for the field or, in BER, a change to the element that is `up` levels above it. */
export type Overwrite = Uint8Array | { readonly up: number; readonly edit: ElementEdit };

interface Marking {
  readonly markers: readonly [unknown, unknown];
  /** The characters that the field can have in text. */
  readonly characters: Uint8Array;
}

function inBer(bytes: Buffer, at: number, content: Overwrite): Buffer {
  const chain = elementsAround(bytes, at);
  if (content instanceof Uint8Array) return editedElement(bytes, chain, (tag) => element(tag, content));
  return editedElement(bytes, chain.slice(0, chain.length - content.up), content.edit);
}

function inText(bytes: Buffer, at: number, characters: Uint8Array, content: Uint8Array): Buffer {
  let [start, end] = [at, at];
  while (start > 0 && characters[bytes[start - 1]!]) start--;
  while (end < bytes.length && characters[bytes[end]!]) end++;
  return spliced(bytes, start, end, content);
}

export function overwrite(draft: Draft, marking: Marking, content: Overwrite, mark: (marker: unknown) => void): void {
  const bytes = draft.encodedAfter(mark, marking.markers[0]);
  const other = draft.encodedAfter(mark, marking.markers[1]);
  let at = 0;
  while (at < bytes.length && bytes[at] === other[at]) at++;
  if (at === bytes.length) draft.bytes = bytes;
  else if (draft.codec.encoding === 'ber') draft.bytes = inBer(bytes, at, content);
  else draft.bytes = inText(bytes, at, marking.characters, content as Uint8Array);
}

interface Overwrites extends Marking {
  readonly changes: SiteChange<Overwrite>[];
}

/** ber-sites.ts covers only the elements that a seed has. These changes put unknown tags at all the others. */
const AROUND: SiteChange<Overwrite>[] = [0, 1].flatMap((up) =>
  CONSTRUCTED_CHANGES.filter(({ value }) => value === 'then-unknown' || value === '30').map((change) =>
    revised<Overwrite>(change, {
      value: up === 0 ? change.value : `outer-${change.value}`,
      tier: 0,
      edit: { up, edit: change.edit },
    }),
  ),
);

const classOf = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, code) => Number(pattern.test(String.fromCharCode(code))));

const DIGITS = classOf(/\d/);
const LETTERS = classOf(/[a-z\d]/i);
const NAME = classOf(/[\w/]/);
const ADDRESS = classOf(/[\da-f.:]/i);

const texts = (tiers: Tiers<string>): SiteChange<Uint8Array>[] =>
  tiered('out-of-range', 'overwrite', tiers, (text) => Buffer.from(text, 'latin1'));

const sizes = (tiers: Tiers<number>, fill: string): SiteChange<Uint8Array>[] =>
  tiered(
    'out-of-range',
    'resize',
    mapTiers(tiers, (size) => (size < 0 || size > 5000 ? undefined : size)),
    (size) => Buffer.alloc(size, fill, 'latin1'),
  );

function numbers(max: number, isText: boolean): SiteChange<Uint8Array>[] {
  const tiers = [
    [BigInt(max) + 1n, -1n],
    [2n ** 32n, 2n ** 64n, -(2n ** 31n), ...[256n, 65_536n, BigInt(UINT32)].filter((number) => number > max)],
    [2n ** 32n + 1n, 2n ** 63n, 10n ** 400n],
  ];
  const octetsOf = (number: bigint): Uint8Array => (isText ? Buffer.from(String(number)) : integerOctets(number));
  // Some encoders omit the leading zero of a large number, so a target may rightly accept a negative one.
  const isBeyond = new Set(
    tiers
      .flat()
      .filter((number) => number > UINT32)
      .map((number) => spelled(String(number))),
  );
  return tiered('out-of-range', 'overwrite', tiers, octetsOf).map((change) =>
    revised(change, {
      breaks: isBeyond.has(change.value),
    }),
  );
}

type Changes = SiteChange<Uint8Array>[];

type Kind = readonly [markers: Marking['markers'], characters: Uint8Array, inText: Changes | undefined, inBer: Changes];

const fixed = (size: number): Changes => sizes([[0, size - 1, size + 1], [300]], '\x7f');
const LONG_NAMES = sizes(
  [
    [65, 300],
    [0, 5000],
  ],
  'a',
);
const NAMED: Kind = [['x0001', 'x0002'], NAME, LONG_NAMES, fixed(2)];

// prettier-ignore
const PLAIN_KINDS: Partial<Record<ValueShape['of'], Kind>> = {
  ip4: [
    ['127.0.0.1', '127.0.0.2'], ADDRESS,
    texts([['127.0.0.256', '127.0.0'], ['999.999.999.999', '127.0.0.1.1', '', '127.0.0.4294967297']]),
    fixed(4),
  ],
  ip6: [
    ['::1', '::2'], ADDRESS,
    texts([[`${'0:'.repeat(8)}1`, '::1::1'], ['::10000', ':', `${'0:'.repeat(200)}1`]]),
    fixed(16),
  ],
  terminationId: [['TDM_1/1', 'TDM_1/2'], NAME, LONG_NAMES, sizes([[0, 9], [17, 300]], '@')],
  itemName: [
    ['g/x0001', 'g/x0002'], NAME,
    texts([[`g/${'a'.repeat(65)}`, `${'a'.repeat(300)}/a`], [`g/${'a'.repeat(5000)}`]]),
    fixed(4),
  ],
  packageName: NAMED,
  parameterName: NAMED,
  digitMapName: NAMED,
  profile: [
    ['a/1', 'b/1'], NAME,
    texts([[`${'a'.repeat(65)}/1`, `${'a'.repeat(300)}/1`]]),
    sizes([[0, 68], [300, 5000]], 'a'),
  ],
};

const OTHER_NAMES = texts([['Other'], ['0', '']]);
const OTHER_BITS = texts([
  ['\0\xff\xff\xff\xff\xff', '\x08\xff'],
  ['\x07', '\xff\xff', '\0'.padEnd(300, '\xff')],
]);
const UNWRITABLE = texts([['a\0b'], ['a\r\nb', 'a"b', 'a b', '\xff']]);

/** `digits` is the number of characters for one unit of size, in the model and in text. */
function stringKind(min: number, max: number, digits: 1 | 2): Kind {
  const outside = (scale: number): Changes =>
    sizes(
      mapTiers(
        [
          [min - 1, max + 1],
          [0, max + 300],
        ],
        (size) => (size >= min && size <= max ? undefined : scale * size),
      ),
      min === max || scale > 1 ? '1' : 'a',
    );
  const width = digits * Math.max(min, 1);
  return [['1'.repeat(width), '2'.repeat(width)], DIGITS, [...outside(digits), ...UNWRITABLE], outside(1)];
}

function kindOf(shape: ValueShape): Kind | undefined {
  switch (shape.of) {
    case 'integer':
      return [[1, 2], DIGITS, numbers(shape.max, true), numbers(shape.max, false)];
    case 'enumerated': {
      // A later version may have more names, so no number is plainly invalid.
      const beyond = numbers(shape.names.length - 1, false).map((change) =>
        revised<Uint8Array>(change, { breaks: false }),
      );
      return [[shape.names[0], shape.names[1]], LETTERS, OTHER_NAMES, beyond];
    }
    case 'namedBits':
      return [[[shape.names[0]], [shape.names[1]]], LETTERS, undefined, OTHER_BITS];
    case 'octets':
    case 'characters':
      return stringKind(shape.min, shape.max, shape.of === 'octets' ? 2 : 1);
    default:
      return PLAIN_KINDS[shape.of];
  }
}

export function overwritesOf(shape: ValueShape, isText: boolean): Overwrites | undefined {
  const kind = kindOf(shape);
  if (!kind) return undefined;
  const [markers, characters, inText, inBer] = kind;
  const changes = isText ? inText : [...inBer, ...AROUND];
  return changes && { markers, characters, changes };
}
