// Level 2 in BER: each change returns the octets that replace one element.
import { Tag } from '../../h248/ber/tag.js';
import { hexByte } from '../../h248/digits.js';
import { breaking, named, revised, tiered, type SiteChange } from '../change.js';
import { element, lengthSize, writeLength, type ElementEdit } from './ber-elements.js';
import { joined, repeated } from './splice.js';

type Changes = SiteChange<ElementEdit>[];

const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');
const join = (...parts: Uint8Array[]): Uint8Array => parts.reduce(joined);
const NOTHING = hex('');
const END_OF_CONTENTS = hex('0000');

function stating(digits: string): ElementEdit {
  const header = hex(`00${digits}`);
  return (tag, content) => {
    header[0] = tag;
    return joined(header, content);
  };
}
const longForm =
  (size: number, lead = 0): ElementEdit =>
  (tag, content) => {
    const bytes = element(tag, content, content.length, 1 + size);
    bytes[2] = lead;
    return bytes;
  };
const offBy =
  (step: number): ElementEdit =>
  (tag, content) =>
    element(tag, content, Math.max(0, content.length + step));
const indefinite =
  (ending: Uint8Array): ElementEdit =>
  (tag, content) =>
    join(Buffer.of(tag, 0x80), content, ending);
/** Writes the tag in the long form (X.690 8.1.2.4). */
const longTag =
  (rest: (tag: number) => Uint8Array): ElementEdit =>
  (tag, content) =>
    join(Buffer.of(tag | 0x1f), rest(tag), element(0, content).subarray(1));

function nested(content: Uint8Array, depth: number, tagAt: (level: number) => number): Buffer {
  const bytes = Buffer.allocUnsafe(content.length + 5 * depth);
  let at = bytes.length - content.length;
  bytes.set(content, at);
  for (let level = depth; level-- > 0;) {
    const length = bytes.length - at;
    const size = lengthSize(length);
    writeLength(bytes, (at -= size), length, size);
    bytes[--at] = tagAt(level);
  }
  return bytes.subarray(at);
}

const nestedIndefinite =
  (depth: number, ends: number): ElementEdit =>
  (tag, content) =>
    join(repeated(Buffer.of(tag | Tag.constructed, 0x80), depth), element(tag, content), Buffer.alloc(2 * ends));

const CHUNKS = Tag.octetString | Tag.constructed;
/** Writes a string in nested chunks (X.690 8.7.3). */
const chunked =
  (depth: number): ElementEdit =>
  (tag, content) =>
    nested(element(Tag.octetString, content), depth, (level) => (level === 0 ? tag | Tag.constructed : CHUNKS));

const TAGS: Changes = [
  ...named<ElementEdit>(
    'ber-tags',
    'retag',
    {
      next: (tag, content) => element(tag + 1, content),
      'other-form': (tag, content) => element(tag ^ Tag.constructed, content),
    },
    {
      30: (tag, content) => element((tag & 0xe0) | 30, content),
      'long-huge': longTag(() => hex('ffffffffffffffffff7f')),
      'long-same': longTag((tag) => Buffer.of(tag & 0x1f)),
    },
    {
      previous: (tag, content) => element(tag - 1, content),
      'other-class': (tag, content) => element(tag ^ 0x80, content),
      private: (tag, content) => element(tag | 0xc0, content),
      'long-endless': longTag(() => Buffer.alloc(300, 0x80)),
      'long-cut': (tag) => Buffer.of(tag | 0x1f, 0x81),
    },
  ),
  ...tiered<number, ElementEdit>(
    'ber-tags',
    'tag',
    [[], [0], [Tag.null, 0x30]],
    (tag) => (_, content) => element(tag, content),
    hexByte,
  ),
];

const LENGTHS: Changes = [
  ...breaking(
    named('ber-lengths', 'length', { ffffffff: stating('84ffffffff') }, { '7fffffff': stating('847fffffff') }),
  ),
  ...named(
    'ber-lengths',
    'length',
    { '+1': offBy(1), indefinite: indefinite(END_OF_CONTENTS) },
    {
      '-1': offBy(-1),
      0: stating('00'),
      unended: indefinite(NOTHING),
      'in-4-octets': longForm(4),
      'in-9-octets': longForm(9),
      reserved: stating('ff'),
    },
    {
      ffff: stating('82ffff'),
      80000000: stating('8480000000'),
      // Read as a signed number, this length points back at the element's own tag.
      fffffffa: stating('84fffffffa'),
      'past-32-bits': longForm(5, 1),
      'past-63-bits': longForm(8, 0xff),
      'in-126-octets': longForm(126),
      'half-ended': indefinite(hex('00')),
      'ended-twice': indefinite(hex('00000000')),
      missing: (tag) => Buffer.of(tag),
      cut: (tag) => Buffer.of(tag, 0x84, 0),
    },
  ),
];

const UNKNOWN_MEMBER = hex('9e0101');
const followedBy =
  (more: Uint8Array): ElementEdit =>
  (tag, content) =>
    join(element(tag, content), more);

const NESTING: Changes = [
  ...named<ElementEdit>(
    'ber-nesting',
    'member',
    { dropped: () => NOTHING, twice: (tag, content) => repeated(element(tag, content), 2) },
    { 'then-unknown': followedBy(UNKNOWN_MEMBER), 'content-only': (_, content) => content },
    {
      'after-unknown': (tag, content) => join(UNKNOWN_MEMBER, element(tag, content)),
      'then-end': followedBy(END_OF_CONTENTS),
      'then-deep-unknown': followedBy(nested(NOTHING, 500, () => 0xbe)),
      'then-many-unknown': followedBy(repeated(UNKNOWN_MEMBER, 500)),
      '100-times': (tag, content) => repeated(element(tag, content), 100),
    },
  ),
  ...tiered<number, ElementEdit>(
    'ber-nesting',
    'nest',
    [[], [1, 150], [1000]],
    (depth) => (tag, content) => nested(element(tag, content), depth, () => tag | Tag.constructed),
  ),
  ...tiered('ber-nesting', 'nest-indefinite', [[], [], [150]], (depth) => nestedIndefinite(depth, depth)),
];

/** These are too long to try at every element, and one place is enough to find unbounded recursion. */
export const DEEPEST_NESTING: Changes = [
  ...tiered('ber-nesting', 'nest-indefinite', [[1200], [14_000]], (depth) => nestedIndefinite(depth, depth)),
  ...tiered('ber-nesting', 'nest-unended', [[], [25_000]], (depth) => nestedIndefinite(depth, 0)),
  ...tiered<number, ElementEdit>(
    'ber-nesting',
    'nest',
    [[1200], [12_000]],
    (depth) => (tag, content) => nested(element(tag, content), depth, () => tag | Tag.constructed),
  ),
];

const withContent =
  (make: (content: Uint8Array) => Uint8Array): ElementEdit =>
  (tag, content) =>
    element(tag, make(content));
const EMPTY = named('ber-contents', 'content', { empty: withContent(() => NOTHING) });

const CONTENTS: Changes = [
  ...named(
    'ber-contents',
    'content',
    {
      ones: withContent((content) => Buffer.alloc(content.length || 1, 0xff)),
      300: withContent(() => Buffer.alloc(300, 'A')),
    },
    {
      shorter: withContent((content) => content.subarray(0, -1)),
      longer: withContent((content) => join(content, hex('00'))),
      'zeros-first': withContent((content) => join(Buffer.alloc(9), content)),
    },
    { zeros: withContent((content) => Buffer.alloc(content.length)), 5000: withContent(() => Buffer.alloc(5000, 'A')) },
  ),
  ...tiered('ber-contents', 'chunk', [[], [1], [3, 150]], chunked),
];

const WRAPPING = named<ElementEdit>(
  'ber-wrapping',
  'wrap',
  {
    none: (_, content) => content,
    twice: (tag, content) => element(Tag.octetString, element(tag, content)),
    trailer: followedBy(hex('00')),
  },
  {
    '150-times': (tag, content) => nested(element(tag, content), 150, () => Tag.octetString),
    sequence: (tag, content) => element(Tag.sequence | Tag.constructed, element(tag, content)),
    ...Object.fromEntries(
      [
        Tag.boolean,
        Tag.integer,
        Tag.bitString,
        Tag.octetString,
        0x06,
        0x09,
        Tag.enumerated,
        Tag.utf8String,
        Tag.ia5String,
      ].map((inner): [string, ElementEdit] => [`as-${hexByte(inner)}`, (_, content) => element(inner, content)]),
    ),
  },
);

export const CONSTRUCTED_CHANGES: Changes = [...TAGS, ...LENGTHS, ...NESTING, ...EMPTY];
export const PRIMITIVE_CHANGES: Changes = [...CONSTRUCTED_CHANGES, ...CONTENTS];
/** These change the element inside a value's OCTET STRING. Only a package reads it, so none is plainly invalid. */
export const WRAPPED_CHANGES: Changes = [
  ...WRAPPING,
  ...PRIMITIVE_CHANGES.map((change) => revised<ElementEdit>(change, { group: 'ber-wrapping', breaks: false })),
];
