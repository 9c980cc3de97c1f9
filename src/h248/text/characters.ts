// The character classes of H.248.1 annex B.

export const enum Char {
  tab = 0x09,
  lf = 0x0a,
  cr = 0x0d,
  space = 0x20,
  quote = 0x22,
  hash = 0x23,
  dollar = 0x24,
  star = 0x2a,
  comma = 0x2c,
  dash = 0x2d,
  dot = 0x2e,
  slash = 0x2f,
  zero = 0x30,
  nine = 0x39,
  colon = 0x3a,
  semicolon = 0x3b,
  less = 0x3c,
  equals = 0x3d,
  greater = 0x3e,
  upperT = 0x54,
  openBracket = 0x5b,
  backslash = 0x5c,
  closeBracket = 0x5d,
  open = 0x7b,
  close = 0x7d,
}

/** The SafeChar set, of which unquoted values and all names are made. */
const SAFE_CHARS = "abcdefghijklmnopqrstuvwxyz0123456789+-&!_/'?@^`~*$\\()%|.";
export const SAFE_CLASSES = 64;

/** For each octet, 0 if it is not a SafeChar, else a number below SAFE_CLASSES that ignores letter case. */
export const SAFE_CLASS = new Uint8Array(256);
for (let index = 0; index < SAFE_CHARS.length; index++) {
  SAFE_CLASS[SAFE_CHARS.charCodeAt(index)] = SAFE_CLASS[SAFE_CHARS.toUpperCase().charCodeAt(index)] = index + 1;
}

/** For each octet, 1 if it is white space or starts a comment. */
export const STARTS_SPACE = new Uint8Array(256);
for (const code of [Char.space, Char.tab, Char.cr, Char.lf, Char.semicolon]) STARTS_SPACE[code] = 1;

export function isDigit(code: number): boolean {
  return code >= Char.zero && code <= Char.nine;
}

/** The grammar allows only ASCII, but other octets are accepted so that an error text with an accent still decodes. */
export function isQuotable(code: number): boolean {
  return code >= Char.space ? code !== Char.quote && code !== 0x7f && code <= 0xff : code === Char.tab;
}

export function isExtension(text: string): boolean {
  return /^X[-+][a-z\d]{1,6}$/i.test(text);
}

/** The attribute of H.248.15 that carries a package's property inside SDP. */
export const SDP_ITEM = 'a=h248item:';
