// Level 2 in text: changes to each token and each item of a message. A site is named after the keyword before it.
import { Char } from '../../h248/text/characters.js';
import { KEYWORDS } from '../../h248/text/tokens.js';
import { breaking, named, tiered, type SiteChange, type Tiers } from '../change.js';
import type { MutatorGroup } from '../groups.js';
import { siteOf, SiteStage, type Site } from '../site.js';
import { ROOM, spliced } from './splice.js';
import { itemEnd, startsItem, tokensOf, type TokenKind } from './text-tokens.js';

type TextEdit = (text: string) => string;
type Changes = SiteChange<TextEdit>[];

const replacing = (group: MutatorGroup, tiers: Tiers<string>): Changes =>
  tiered(group, 'replace', tiers, (text) => () => text);
const preceding = (group: MutatorGroup, mutator: string, tiers: Tiers<string>): Changes =>
  tiered(group, mutator, tiers, (first) => (text: string) => first + text);
const times = (text: string, count: number): string =>
  text.repeat(Math.min(count, Math.ceil(ROOM / (text.length + 1))));

const OTHER_SPELLING = new Map(
  Object.entries(KEYWORDS).flatMap(([long, short]): [string, string][] => [
    [long, short],
    [short, long],
  ]),
);

const dropped = (group: MutatorGroup): Changes => named<TextEdit>(group, 'token', { dropped: () => '' });

const ANYWHERE: Changes = [
  ...preceding('text-comments', 'comment', [
    [';a\n'],
    [';}{"\r\n', ';'],
    [';\r', ';\0\xff\n', `;${'a'.repeat(5000)}\n`, ';\n'.repeat(1000)],
  ]),
  ...preceding('text-tokens', 'space', [
    [],
    ['\0', '\xff'],
    ['\r\n\t ', '\v\f', '\xef\xbb\xbf', '\\', ' '.repeat(5000)],
  ]),
];

const WORD: Changes = [
  ...dropped('text-tokens'),
  ...named<TextEdit>(
    'text-tokens',
    'token',
    { long: (text) => text.padEnd(300, text.at(-1)) },
    {
      twice: (text) => `${text} ${text}`,
      'other-spelling': (text) => OTHER_SPELLING.get(text) ?? text.toUpperCase(),
      'lower-case': (text) => text.toLowerCase(),
      shorter: (text) => text.slice(0, -1),
    },
    { longest: (text) => text.padEnd(5000, text.at(-1)), split: (text) => `${text[0]} ${text.slice(1)}` },
  ),
  ...named<TextEdit>('text-quotes', 'quote', {}, { around: (text) => `"${text}"` }, { before: (text) => `"${text}` }),
  ...replacing('text-tokens', [[], ['*', '$', '%s%n'], ['-', '0', 'X-a', '/']]),
];

const NUMBER: Changes = [
  ...WORD,
  ...preceding('text-tokens', 'prefix', [['-'], ['0'.repeat(40), '+'], ['0x', '0']]),
  ...replacing('text-tokens', [['9'.repeat(20)], ['a', '1.5'], ['1e9', '1-', '1/']]),
];

const QUOTED: Changes = [
  ...dropped('text-quotes'),
  ...named<TextEdit>(
    'text-quotes',
    'quote',
    {
      unclosed: (text) => text.slice(0, -1),
      unopened: (text) => text.slice(1),
      none: (text) => text.slice(1, -1),
      escaped: (text) => `${text.slice(0, -1)}\\"`,
    },
    { doubled: (text) => `"${text}"`, twice: (text) => text + text, single: (text) => `'${text.slice(1, -1)}'` },
  ),
  ...replacing('text-quotes', [
    ['"\0"', '"a\r\nb"'],
    ['"', '"\x01\x7f"', `"${'A'.repeat(5000)}`],
  ]),
];

const OPEN: Changes = [
  ...dropped('text-braces'),
  ...replacing('text-braces', [
    ['{{', '{,'],
    ['[', '}', '{}', '{'.repeat(150), '{a'.repeat(150) + '{'],
    ['(', '={'],
  ]),
];

const CLOSE: Changes = [
  ...breaking(dropped('text-braces')),
  ...replacing('text-braces', [
    ['}}', ',}'],
    [']', '{', '\\}', '}'.repeat(150)],
    ['},', '}{}'],
  ]),
];

const MARK: Changes = [
  ...dropped('text-tokens'),
  ...tiered<number, TextEdit>('text-tokens', 'repeat', [[2], [], [1000]], (count) => (text) => text.repeat(count)),
  ...replacing('text-tokens', [[], ['=', ',', '#'], ['>', '<', ':', '[', ']']]),
];

/** These change SDP's line ends and escapes, which the model cannot express. */
const SDP: Changes = named<TextEdit>(
  'sdp',
  'block',
  {
    'lf-only': (text) => text.replaceAll('\r', ''),
    'cr-only': (text) => text.replaceAll('\n', ''),
    'one-line': (text) => text.replaceAll('\r\n', ' '),
    'no-last-end': (text) => text.trimEnd(),
    'backslash-last': (text) => `${text}\\`,
    nul: (text) => `${text}a=\0\r\n`,
    brace: (text) => `${text}a={}\r\n`,
    blank: () => '\r\n \r\n',
  },
  {
    indented: (text) => text.replaceAll('\n', '\n\t '),
    comment: (text) => `;a\n${text};b\n`,
    escapes: (text) => text + '\\}'.repeat(1000),
  },
);

const TOKEN_CHANGES: Readonly<Record<TokenKind, Changes>> = {
  word: [...WORD, ...ANYWHERE],
  number: [...NUMBER, ...ANYWHERE],
  quoted: [...QUOTED, ...ANYWHERE],
  open: [...OPEN, ...ANYWHERE],
  close: [...CLOSE, ...ANYWHERE],
  mark: [...MARK, ...ANYWHERE],
  sdp: SDP,
};

/** These items are valid, but each is allowed in only a few places. */
const MISPLACED_ITEMS = [
  ['ER=500{"a"}', 'SV{MT=RS,RE="901"}', 'OE=1{g/cause}'],
  ['AT{}', 'M{O{MO=SR}}', 'PG{g-1}', 'C=1{N=a{OE=1{g/sc}}}', 'T=1{C=-{AV=ROOT{AT{}}}}', 'A=a', 'a=1', 'L{v=0\n}'],
  ['E', 'SG{}', 'ST=1', 'KA', 'IA', 'PR=1', 'SA{nt/dur}', '20240229T12000000', 'DM=a', 'MT=FO', 'X-a=1'],
];

function wrappedInItself(text: string, depth: number): string {
  const head = text.slice(0, text.indexOf('{') + 1) || `${text}{`;
  const heads = times(head, depth);
  return heads + text + '}'.repeat(heads.length / head.length);
}

const ITEM_CHANGES: Changes = [
  ...named<TextEdit>(
    'text-braces',
    'item',
    { emptied: (text) => `${text.split('{', 1)[0]}{}`, twice: (text) => `${text},${text}` },
    { bare: (text) => text.split('{', 1)[0]!, '100-times': (text) => times(`${text},`, 99) + text },
  ),
  ...tiered<number, TextEdit>('text-braces', 'nest', [[], [1, 150]], (depth) => (text) => wrappedInItself(text, depth)),
  ...tiered<string, TextEdit>('placement', 'beside', MISPLACED_ITEMS, (item) => (text) => `${text},${item}`),
  ...tiered<string, TextEdit>('placement', 'instead', MISPLACED_ITEMS, (item) => () => item),
];

/** These are too long to try at every item, and one place is enough to find unbounded recursion. */
const DEEPEST_ITEM_CHANGES: Changes = [
  ...ITEM_CHANGES,
  ...tiered<number, TextEdit>(
    'text-braces',
    'nest',
    [[1200], [9000]],
    (depth) => (text) => wrappedInItself(text, depth),
  ),
  ...tiered<number, TextEdit>(
    'text-braces',
    'open',
    [[1200], [50_000]],
    (depth) => (text) => text.replace('{', '{'.repeat(depth)),
  ),
];

const LONG_SPELLING = new Map(
  Object.entries(KEYWORDS).flatMap(([long, short]): [string, string][] => [
    [long, long],
    [short, long],
  ]),
);
const MAX_TOKENS = 600;

/** The header is the first line. Its tokens are counted separately, since their number depends on the MID. */
function bodyStart(bytes: Buffer): number {
  let at = 0;
  while (at < bytes.length && bytes[at] !== Char.lf) at++;
  return at;
}

/** Edits the token at this index, or the item that starts there. An index past the end selects the last token. */
function editedToken(text: Buffer, isHeader: boolean, index: number, isItem: boolean, edit: TextEdit): Buffer {
  const body = bodyStart(text);
  const tokens = isHeader ? tokensOf(text.subarray(0, body)) : tokensOf(text, body, isItem ? text.length : index + 1);
  const at = Math.min(index, tokens.length - 1);
  if (at < 0) return text;
  const { start } = tokens[at]!;
  const { end } = tokens[isItem ? itemEnd(text, tokens, at) : at]!;
  return spliced(text, start, end, edit(text.toString('latin1', start, end)));
}

export function textSites(bytes: Buffer): Site[] {
  const sites: Site<TextEdit>[] = [];
  const tokens = tokensOf(bytes, 0, MAX_TOKENS);
  const header = tokensOf(bytes.subarray(0, bodyStart(bytes))).length;
  const enclosing: string[] = [];
  let item = 'Header';

  function add(index: number, part: string, changes: readonly SiteChange<TextEdit>[]): void {
    const field = `${item}.${part}`;
    const isHeader = index < header;
    const place = isHeader ? index : index - header;
    sites.push(
      siteOf(SiteStage.syntax, {
        path: `${field}@${place}`,
        field,
        role: `text ${field} ${isHeader ? index : ''}`,
        isEssential: !isHeader,
        changes,
        apply(draft, edit) {
          draft.bytes = editedToken(draft.bytes, isHeader, place, part === 'item', edit);
        },
      }),
    );
  }

  tokens.forEach(({ kind, start, end }, index) => {
    const isFirst = index === header || (index > header && startsItem(bytes, tokens, index));
    if (isFirst) item = LONG_SPELLING.get(bytes.toString('latin1', start, end)) ?? `${enclosing.at(-1) ?? 'Message'}[]`;
    if (kind === 'open') enclosing.push(item);
    if (kind === 'close') item = enclosing.pop() ?? item;
    if (isFirst) add(index, 'item', item === 'Transaction' || item === 'Context' ? DEEPEST_ITEM_CHANGES : ITEM_CHANGES);
    add(
      index,
      isFirst && kind === 'word' ? 'name' : kind === 'mark' ? `mark${String.fromCharCode(bytes[start]!)}` : kind,
      TOKEN_CHANGES[kind],
    );
  });
  return sites;
}
