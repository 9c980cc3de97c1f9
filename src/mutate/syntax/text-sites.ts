// A site for each token and each item of a message in text, named after the keyword that it follows.
import { Char } from '../../h248/text/characters.js';
import { Token } from '../../h248/text/tokens.js';
import { Stage, type Change, type Site } from '../site.js';
import { spliced } from './splice.js';
import { DEEPEST_ITEM_CHANGES, ITEM_CHANGES, TOKEN_CHANGES, type TextEdit } from './text-changes.js';
import { itemEnd, startsItem, tokensOf, type TextToken } from './text-tokens.js';

const KEYWORDS = new Map(
  Object.entries(Token).flatMap(([long, short]): [string, string][] => [
    [long, long],
    [short, long],
  ]),
);
const MAX_TOKENS = 600;

/** The header is the first line. Its tokens are counted apart, since their number depends on the sender's MID. */
function headerSize(bytes: Buffer, tokens: readonly TextToken[]): number {
  const end = bytes.indexOf(Char.lf);
  let count = 0;
  while (count < tokens.length && tokens[count]!.start < end) count++;
  return count;
}

export function textSites(bytes: Buffer): Site[] {
  const sites: Site<TextEdit>[] = [];
  const tokens = tokensOf(bytes);
  const header = headerSize(bytes, tokens);
  const enclosing: string[] = [];
  let item = 'Header';

  function add(index: number, part: string, changes: readonly Change<TextEdit>[]): void {
    const field = `${item}.${part}`;
    const isHeader = index < header;
    sites.push({
      stage: Stage.syntax,
      path: `${field}@${isHeader ? index : index - header}`,
      field,
      role: `text ${field} ${isHeader ? index : ''}`,
      distance: 0,
      isProcedural: false,
      isEssential: !isHeader,
      changes,
      apply(draft, edit) {
        const { bytes: text } = draft;
        const all = tokensOf(text);
        const body = headerSize(text, all);
        const at = isHeader ? Math.min(index, body - 1) : Math.min(body + index - header, all.length - 1);
        if (at < 0) return;
        const { start } = all[at]!;
        const { end } = all[part === 'item' ? itemEnd(text, all, at) : at]!;
        draft.bytes = spliced(text, start, end, edit(text.toString('latin1', start, end)));
      },
    });
  }

  tokens.slice(0, MAX_TOKENS).forEach(({ kind, start, end }, index) => {
    const isFirst = index === header || (index > header && startsItem(bytes, tokens, index));
    if (isFirst) item = KEYWORDS.get(bytes.toString('latin1', start, end)) ?? `${enclosing.at(-1) ?? 'Message'}[]`;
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
