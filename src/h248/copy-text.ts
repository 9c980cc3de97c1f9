// Copies strings to OUTPUT. V8 reads a string at about 30 instructions a character, so the octets of recurring strings,
// such as names, addresses and lines of SDP, are cached.
import { OUTPUT, OUTPUT_VIEW, PRINT_MASK } from './buffers.js';
import { codeAt } from './digits.js';
import { EncodeError } from './errors.js';
import { Char, isDigit, isQuotable, SAFE_CLASS } from './text/characters.js';

/** The character classes that all of a text belongs to. */
export const enum Trait {
  latin1 = 1,
  ascii = 2,
  digit = 4,
  safe = 8,
  quotable = 16,
  /** It needs no escape in a line of SDP. */
  sdp = 32,
  digitMap = 64,
  all = 127,
}

const TRAITS = Uint8Array.from({ length: 256 }, (_, code) => {
  const isDelimiter = code === 0 || code === Char.close;
  return (
    Trait.latin1 |
    (code < 0x80 ? Trait.ascii : 0) |
    (isDigit(code) ? Trait.digit : 0) |
    (SAFE_CLASS[code] ? Trait.safe : 0) |
    (isQuotable(code) ? Trait.quotable : 0) |
    (isDelimiter || code === Char.cr || code === Char.lf ? 0 : Trait.sdp) |
    (isDelimiter || code === Char.open || code === Char.colon || code === Char.semicolon ? 0 : Trait.digitMap)
  );
});

/** Octets are copied eight at a time, as a double. ASCII never forms a NaN, whose bits V8 may change. */
const CHUNK = 8;
const MAX_LENGTH = 96;
const MAX_TEXTS = 512;
/** Only one miss in this many adds an entry, so that one-off texts seldom take one. */
const MISSES_FOR_AN_ENTRY = 13;

const chunks = new Float64Array((MAX_TEXTS * MAX_LENGTH) / CHUNK);
/** Maps a text to the index of its first chunk, with its traits in the low octet. */
const entries = new Map<string, number>();
let misses = 0;

function copyCharacters(text: string, at: number): number {
  let traits: number = Trait.all;
  for (let index = 0, length = text.length; index < length; index++) {
    const code = codeAt(text, index);
    OUTPUT[(at + index) & PRINT_MASK] = code;
    traits &= code > 0xff ? 0 : TRAITS[code]!;
  }
  return traits;
}

function copyUnknown(text: string, at: number): number {
  // A caller in JavaScript can give a number, which has no length and so always comes here.
  if (typeof text !== 'string') throw new EncodeError(`a value of type ${typeof text} stands where text belongs`);
  const traits = copyCharacters(text, at);
  if (++misses < MISSES_FOR_AN_ENTRY || !(traits & Trait.ascii)) return traits;
  misses = 0;
  if (entries.size === MAX_TEXTS) entries.clear();
  let chunk = (entries.size * MAX_LENGTH) / CHUNK;
  entries.set(text, (chunk << 8) | traits);
  const last = at + text.length - CHUNK;
  chunks[chunk] = OUTPUT_VIEW.getFloat64(at, true);
  for (let from = at + CHUNK; from < last; from += CHUNK) chunks[++chunk] = OUTPUT_VIEW.getFloat64(from, true);
  chunks[chunk + 1] = OUTPUT_VIEW.getFloat64(last, true);
  return traits;
}

/** Puts a text at an offset of OUTPUT, one octet a character, and returns its traits. */
export function copyText(text: string, offset: number): number {
  const { length } = text;
  const at = offset & PRINT_MASK;
  if (length < CHUNK || length > MAX_LENGTH || at + length > PRINT_MASK) return copyCharacters(text, at);
  const entry = entries.get(text);
  if (entry === undefined) return copyUnknown(text, at);
  let chunk = entry >> 8;
  // The last chunk overlaps the one before it, so nothing is written past the end.
  const last = at + length - CHUNK;
  OUTPUT_VIEW.setFloat64(at, chunks[chunk]!, true);
  for (let to = at + CHUNK; to < last; to += CHUNK) OUTPUT_VIEW.setFloat64(to, chunks[++chunk]!, true);
  OUTPUT_VIEW.setFloat64(last, chunks[chunk + 1]!, true);
  return entry & Trait.all;
}
