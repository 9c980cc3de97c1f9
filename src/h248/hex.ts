import { codeAt } from './code-at.js';

const PAIRS: string[] = Array.from({ length: 256 }, (_, octet) => octet.toString(16).padStart(2, '0'));

const HEX_DIGITS = new Int8Array(0x80).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  HEX_DIGITS[digit.toString(16).charCodeAt(0)] = digit;
  HEX_DIGITS[digit.toString(16).toUpperCase().charCodeAt(0)] = digit;
}

/** The value of a character as a hex digit, or -1. */
export function hexDigitAt(text: string, index: number): number {
  const code = codeAt(text, index);
  return code < 0x80 ? HEX_DIGITS[code]! : -1;
}

/** Parses at most seven hex digits between two offsets. The result is negative if a character is not a hex digit. */
export function hexIn(text: string, start: number, end: number): number {
  let number = 0;
  for (let at = start; at < end; at++) number = (number << 4) | hexDigitAt(text, at);
  return number;
}

export function hexByte(octet: number): string {
  return PAIRS[octet]!;
}

export function hex16(value: number): string {
  return hexByte((value >>> 8) & 0xff) + hexByte(value & 0xff);
}

export function hex32(value: number): string {
  return hex16(value >>> 16) + hex16(value);
}

export function hexOf(bytes: Buffer, start: number, end: number): string {
  // Short results are quicker to join here than to fetch from native code.
  if (end - start > 6) return bytes.toString('hex', start, end);
  let hex = '';
  for (let at = start; at < end; at++) hex += hexByte(bytes[at]!);
  return hex;
}

export function isHexOctets(text: string): boolean {
  return text.length % 2 === 0 && /^[\da-f]*$/i.test(text);
}
