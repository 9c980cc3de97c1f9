import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { formatCount } from './format.js';
import { reasonOf, UsageError } from './usage-error.js';

const CHUNK_BYTES = 1 << 16;
/** Each line of a file costs memory, however short it is. */
const MAX_LINES = 4_000_000;

/** A pipe has no size, so the limit is also checked while reading. */
export function readWholeFile(path: string, maxBytes: number): Buffer {
  let file: number | undefined;
  try {
    const stats = statSync(path);
    if (stats.isCharacterDevice()) throw new Error('it is a device');
    file = openSync(path, 'r');
    const chunks: Buffer[] = [];
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; Math.max(total, stats.size) <= maxBytes;) {
      const size = readSync(file, chunk);
      if (size === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, size)));
      total += size;
    }
    throw new Error(`it is larger than ${maxBytes / 2 ** 20} MB`);
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${reasonOf(error)}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export function checkLineCount(text: string, name: string): void {
  const lineEnd = /\r\n?|\n/g;
  for (let lines = 1; lineEnd.test(text); lines++)
    if (lines > MAX_LINES)
      throw new UsageError(`cannot read ${name}: it has more than ${formatCount(MAX_LINES)} lines`);
}

/** Detects the encoding from a byte-order mark, or from the zero bytes of ASCII in UTF-16. */
function markedEncoding(bytes: Buffer): string | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  return (a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d) ? 'utf-16be' : undefined;
}

/** Decodes a file whose encoding can be detected, and drops any byte-order mark. */
export function markedText(bytes: Buffer): string | undefined {
  const encoding = markedEncoding(bytes);
  return encoding && new TextDecoder(encoding).decode(bytes);
}

/** Whether `decodeText` has to guess, because a code page leaves no mark. */
export function isInCodePage(bytes: Buffer): boolean {
  return markedEncoding(bytes) === undefined && !isUtf8(bytes);
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252. */
export function decodeText(bytes: Buffer): string {
  return markedText(bytes) ?? new TextDecoder(isUtf8(bytes) ? 'utf-8' : 'windows-1252').decode(bytes);
}
