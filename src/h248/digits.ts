// eslint-disable-next-line @typescript-eslint/unbound-method -- it is only ever used with `call`
const { charCodeAt } = String.prototype;

/**
 * A faster `text.charCodeAt(index)` for loops. A loop that has seen five of V8's internal string types looks up the
 * method and `length` for every character, at six times the cost. Read the length before the loop.
 */
export function codeAt(text: string, index: number): number {
  return charCodeAt.call(text, index);
}

/** Parses the decimal number between two offsets, or returns -1. `maxDigits` must be at most nine. */
export function decimalIn(text: string, start: number, end: number, maxDigits: number): number {
  if (end <= start || end - start > maxDigits) return -1;
  let number = 0;
  for (let at = start; at < end; at++) {
    const digit = codeAt(text, at) - 0x30;
    if (digit < 0 || digit > 9) return -1;
    number = 10 * number + digit;
  }
  return number;
}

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
