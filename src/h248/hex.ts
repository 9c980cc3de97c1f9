const PAIRS: string[] = Array.from({ length: 256 }, (_, octet) => octet.toString(16).padStart(2, '0'));
const DIGITS = new Int8Array(128).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  DIGITS[digit.toString(16).charCodeAt(0)] = digit;
  DIGITS[digit.toString(16).toUpperCase().charCodeAt(0)] = digit;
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

/** The value of a hex digit's character code, or -1. */
export function hexDigit(code: number): number {
  return DIGITS[code] ?? -1;
}

export function isHexOctets(text: string): boolean {
  return text.length % 2 === 0 && /^[\da-f]*$/i.test(text);
}
