// Level 1: changes to octets, whatever they mean.
import { hexByte } from '../../h248/digits.js';
import { breaking, named, range, tiered, type SiteChange } from '../change.js';
import { siteOf, SiteStage, type Site } from '../site.js';
import { joined, repeated, spliced } from './splice.js';

type OctetEdit = (bytes: Buffer, at: number) => Buffer;

/** The draft owns the octets, so they are changed in place. */
const setting =
  (make: (octet: number) => number): OctetEdit =>
  (bytes, at) => {
    bytes[at] = make(bytes[at]!);
    return bytes;
  };

/** The cut removes at least two octets, since text stays valid without its final line feed. */
const cut: OctetEdit = (bytes, at) => bytes.subarray(0, Math.max(0, Math.min(at, bytes.length - 2)));

const AT_AN_OFFSET: SiteChange<OctetEdit>[] = [
  ...breaking(named('bytes', 'cut', { rest: cut })),
  ...tiered('bytes', 'flip', [[], [0, 7], range(1, 6)], (bit) => setting((octet) => octet ^ (1 << bit))),
  ...tiered('bytes', 'set', [[0xff], [0], [0x7f, 0x80]], (octet) => setting(() => octet), hexByte),
  ...tiered<number, OctetEdit>(
    'bytes',
    'delete',
    [[], [1], [4]],
    (count) => (bytes, at) => spliced(bytes, at, Math.min(at + count, bytes.length)),
  ),
  ...tiered<string, OctetEdit>(
    'bytes',
    'insert',
    [[], [], ['\0', '\xff\xff\xff\xff', 'A'.repeat(300)]],
    (text) => (bytes, at) => spliced(bytes, at, at, text),
  ),
  ...named<OctetEdit>(
    'bytes',
    'echo',
    {},
    {},
    { 16: (bytes, at) => spliced(bytes, at, at, bytes.subarray(at, at + 16)) },
  ),
];

const padded =
  (size: number, fill: number): OctetEdit =>
  (bytes) =>
    joined(bytes, Buffer.alloc(Math.max(1, size - bytes.length), fill));

const OF_THE_WHOLE: SiteChange<OctetEdit>[] = [
  ...named<OctetEdit>('bytes', 'whole', {
    empty: (bytes) => bytes.subarray(0, 0),
    'first-octet': (bytes) => bytes.subarray(0, 1),
    zeros: ({ length }) => Buffer.alloc(length),
    ones: ({ length }) => Buffer.alloc(length, 0xff),
    blank: ({ length }) => Buffer.alloc(length, ' '),
    twice: (bytes) => repeated(bytes, 2),
    'in-a-tpkt': (bytes) => spliced(bytes, 0, 0, Buffer.of(3, 0, (bytes.length + 4) >>> 8, bytes.length + 4)),
    'open-comment-after': (bytes) => spliced(bytes, bytes.length, bytes.length, ';a'),
  }),
  ...tiered(
    'bytes',
    'pad-zeros',
    [
      [0, 1501, 9001],
      [4097, 65_000],
    ],
    (size) => padded(size, 0),
  ),
  ...tiered('bytes', 'pad-spaces', [[2049], [16_385, 65_000]], (size) => padded(size, 0x20)),
];

const MAX_OFFSETS = 400;
/** Offsets wrap around. A few spare ones reach the end of a message whose MID is longer than the seed's. */
const SPARE_OFFSETS = 8;

function siteAt(path: string, offset: number, changes: SiteChange<OctetEdit>[]): Site<OctetEdit> {
  return siteOf(SiteStage.octets, {
    path,
    field: 'octets',
    role: path,
    isEssential: true,
    changes,
    apply(draft, edit) {
      const { bytes } = draft;
      if (bytes.length > 0) draft.bytes = edit(bytes, offset % bytes.length);
    },
  });
}

const WHOLE = siteAt('octets', 0, OF_THE_WHOLE);
const OFFSETS = range(0, MAX_OFFSETS).map((offset) => siteAt(`octet@${offset}`, offset, AT_AN_OFFSET));

export function byteSites({ length }: Uint8Array): Site[] {
  if (length + SPARE_OFFSETS <= MAX_OFFSETS) return [WHOLE, ...OFFSETS.slice(0, length + SPARE_OFFSETS)];
  const spread = range(0, MAX_OFFSETS - 1).map((index) => Math.floor((index * (length + SPARE_OFFSETS)) / MAX_OFFSETS));
  return [WHOLE, ...spread.map((offset) => siteAt(`octet@${offset}`, offset, AT_AN_OFFSET))];
}
