// Splits H.248 text into tokens, whatever they mean. It accepts any octets, and never throws.
import { Char, isDigit, SAFE_CLASS } from '../../h248/text/characters.js';

export type TokenKind = 'word' | 'number' | 'quoted' | 'open' | 'close' | 'mark' | 'sdp';

interface TextToken {
  readonly kind: TokenKind;
  readonly start: number;
  readonly end: number;
}

const BEFORE_SDP = /^(?:l|r|local|remote)$/i;

function opensSdp(bytes: Buffer, keyword: TextToken | undefined): boolean {
  if (keyword?.kind !== 'word') return false;
  const initial = bytes[keyword.start]! | 0x20;
  return (
    (initial === 0x6c || initial === 0x72) && BEFORE_SDP.test(bytes.toString('latin1', keyword.start, keyword.end))
  );
}

/** Returns at least `count` tokens, if there are that many. A Local or Remote descriptor's SDP is one token. */
export function tokensOf(bytes: Buffer, from = 0, count: number = bytes.length): TextToken[] {
  const tokens: TextToken[] = [];
  const { length } = bytes;
  for (let at = from; at < length && tokens.length < count;) {
    const start = at;
    const code = bytes[at++]!;
    if (code <= Char.space) continue;
    let kind: TokenKind = code === Char.open ? 'open' : code === Char.close ? 'close' : 'mark';
    if (SAFE_CLASS[code] !== 0) {
      while (at < length && SAFE_CLASS[bytes[at]!] !== 0) at++;
      kind = isDigit(code) ? 'number' : 'word';
    } else if (code === Char.quote) {
      while (at < length && bytes[at++] !== Char.quote);
      kind = 'quoted';
    }
    tokens.push({ kind, start, end: at });
    if (kind === 'open' && opensSdp(bytes, tokens[tokens.length - 2])) {
      while (at < length && (bytes[at] !== Char.close || bytes[at - 1] === Char.backslash)) at++;
      tokens.push({ kind: 'sdp', start: start + 1, end: at });
    }
  }
  return tokens;
}

/** Finds the last token of the item at `index`, which ends at a comma or brace that is not its own. */
export function itemEnd(bytes: Buffer, tokens: readonly TextToken[], index: number): number {
  let depth = 0;
  for (let at = index; at < tokens.length; at++) {
    const code = tokens[at]!.kind === 'sdp' ? 0 : bytes[tokens[at]!.start];
    if (code === Char.open || code === Char.openBracket) depth++;
    else if (code === Char.close || code === Char.closeBracket) depth--;
    if (depth < 0 || (depth === 0 && code === Char.comma)) return Math.max(index, at - 1);
    if (depth === 0 && code === Char.close) return at;
  }
  return tokens.length - 1;
}

export function startsItem(bytes: Buffer, tokens: readonly TextToken[], index: number): boolean {
  const before = tokens[index - 1];
  const { kind } = tokens[index]!;
  if (!before || (kind !== 'word' && kind !== 'number' && kind !== 'quoted')) return false;
  return before.kind === 'open' || before.kind === 'close' || bytes[before.start] === Char.comma;
}
