// Level 2 in SDP: in a Local or Remote descriptor, and in the IPBCP message that a bearer's tunnel carries.
import { valueText, type Parameter, type Value } from '../../h248/model/values.js';
import { named, range, revised, spelled, tiered, type SiteChange } from '../change.js';
import type { ValueEdit } from '../model/path.js';
import { parameterOf, PROPERTY, type ValueShape } from '../model/shape.js';

type LinesEdit = (lines: string[]) => string[];

const MAX_LINES = 12;
/** This matches a BCTP header of two octets, and then `v=`. */
const TUNNELLED = /^[\da-f]{4}763d/i;
const WORDS = /[^\s:/=]+/g;

const WORD_VALUES = [
  ['', 'A'.repeat(300), '4294967296'],
  ['-1', '0', '65536', '$', '%s%n'],
  ['128', '256', '*', '-', '\xff', 'A'.repeat(5000)],
];

const MORE_LINES = [
  [
    'a=',
    'm=',
    'c=IN IP6 ::1',
    'a=rtpmap:',
    'a=fmtp:96',
    'a=ptime:0',
    `m=audio 4000 RTP/AVP ${range(0, 299).join(' ')}`,
  ],
  ['a', '=', 'x=1', 'v=1', 'b=AS:4294967296', 'a=rtpmap:200 A/0/0', 'a=h248item:', 'c=IN IP4 233.252.0.1/0/4294967295'],
  ['a=fmtp:96 mode-set=,,9;;=', 'm=audio 65535/65535 RTP/AVP 0', 'r=0 0 0', 'z=1', 'k=', 't=1 0', 'a=ipbcp:9 Confused'],
];

function lineChanges(line: string, index: number): SiteChange<LinesEdit>[] {
  const editing =
    (edit: (line: string) => string[]): LinesEdit =>
    (lines) =>
      lines.toSpliced(index, 1, ...edit(lines[index] ?? line));
  const replacingWord = (nth: number, word: string): LinesEdit =>
    editing((text) => {
      let count = 0;
      return [text.replace(WORDS, (old) => (count++ === nth ? word : old))];
    });
  const words = range(1, Math.min(line.match(WORDS)?.length ?? 0, 8) - 1);
  const name = `${index}${spelled(line.slice(0, 1))}`;
  return [
    ...named(
      'sdp',
      'line',
      {
        [`${name}-dropped`]: editing(() => []),
        [`${name}-twice`]: editing((text) => [text, text]),
        [`${name}-empty`]: editing((text) => [text.slice(0, 2)]),
        [`${name}-cut`]: editing((text) => [text.replace(/[ :/][^ :/]*$/, '')]),
      },
      {
        [`${name}-100-times`]: editing((text) => Array<string>(text.length > 400 ? 2 : 100).fill(text)),
        [`${name}-no-equals`]: editing((text) => [text.replace('=', '')]),
        [`${name}-spaced`]: editing((text) => [text.replace(/[ =]/g, ' $& ')]),
        [`${name}-first`]: (lines) => [line, ...lines.toSpliced(index, 1)],
      },
    ),
    ...words.flatMap((nth) =>
      tiered(
        'sdp',
        'word',
        WORD_VALUES,
        (word) => replacingWord(nth, word),
        (word) => `${name}.${nth}=${spelled(word)}`,
      ),
    ),
  ];
}

function changesOf(lines: string[], through: (edit: LinesEdit) => ValueEdit): SiteChange<ValueEdit>[] {
  return [
    ...lines.slice(0, MAX_LINES).flatMap(lineChanges),
    ...tiered<string, LinesEdit>('sdp', 'add', MORE_LINES, (line) => (all) => [...all, line]),
  ].map((change) => revised(change, { edit: through(change.edit) }));
}

const isLine = ({ name }: Parameter): boolean => name.length === 1;
const lineOf = ({ name, values: [value = '$'] }: Parameter): string => `${name}=${valueText(value)}`;

/** Text can hold any line, but BER has a tag only for each SDP letter. */
function propertyOf(line: string, isText: boolean): Parameter {
  if (/^[vosiuepcbzkatrm]=/.test(line)) return parameterOf(line[0]!, [line.slice(2)]);
  return parameterOf(isText ? '' : 'a', [line]);
}

const tunnelledLines = (hex: string): string[] =>
  Buffer.from(hex.slice(4), 'hex').toString('latin1').trimEnd().split('\r\n');

function tunnelChanges(hex: string): SiteChange<ValueEdit>[] {
  const own = (value: Value): string => (typeof value === 'string' && TUNNELLED.test(value) ? value : hex);
  const ofOctets =
    (edit: (octets: string) => string): ValueEdit =>
    (value: Value) =>
      edit(own(value));
  return [
    ...changesOf(tunnelledLines(hex), (edit) =>
      ofOctets(
        (octets) =>
          octets.slice(0, 4) +
          Buffer.from(`${edit(tunnelledLines(octets)).join('\r\n')}\r\n`, 'latin1').toString('hex'),
      ),
    ),
    ...tiered(
      'sdp',
      'bctp',
      [
        ['0000', 'ffff', '6020', '2060'],
        ['2120', '2021', '', '20'],
      ],
      (header) => ofOctets((octets) => header + octets.slice(4)),
    ),
    ...tiered(
      'sdp',
      'cut',
      [
        [1, 2, -2],
        [3, 4, -1],
      ],
      (size) => ofOctets((octets) => octets.slice(0, 2 * size)),
    ),
  ];
}

export function sdpChanges(shape: ValueShape, value: unknown, isText: boolean): SiteChange<ValueEdit>[] | undefined {
  if (shape.of === 'value')
    return typeof value === 'string' && TUNNELLED.test(value) ? tunnelChanges(value) : undefined;
  if (shape.of !== 'list' || shape.element !== PROPERTY || !(value as Parameter[]).some(isLine)) return undefined;
  return changesOf((value as Parameter[]).filter(isLine).map(lineOf), (edit) => (group: Parameter[]) => [
    ...edit(group.filter(isLine).map(lineOf)).map((line) => propertyOf(line, isText)),
    ...group.filter((each) => !isLine(each)),
  ]);
}
