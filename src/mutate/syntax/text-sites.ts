// A site for each token and each item of a message in text, named after the keyword that it follows.
import { Char } from '../../h248/text/characters.js';
import { KEYWORDS } from '../../h248/text/tokens.js';
import type { SiteChange } from '../change.js';
import { siteOf, SiteStage, type Site } from '../site.js';
import { spliced } from './splice.js';
import { DEEPEST_ITEM_CHANGES, ITEM_CHANGES, TOKEN_CHANGES, type TextEdit } from './text-changes.js';
import { itemEnd, startsItem, tokensOf } from './text-tokens.js';

const LONG_SPELLING = new Map(
  Object.entries(KEYWORDS).flatMap(([long, short]): [string, string][] => [
    [long, long],
    [short, long],
  ]),
);
const MAX_TOKENS = 600;

/** The header is the first line. Its tokens are counted apart, since their number depends on the sender's MID. */
function bodyStart(bytes: Buffer): number {
  let at = 0;
  while (at < bytes.length && bytes[at] !== Char.lf) at++;
  return at;
}

/** Edits the token with this index, or else the last one, or the whole item that starts there. */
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
