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
