// Decimal numbers, written four digits at a time. What follows in the message overwrites the octets that are too many.
import { OUTPUT_VIEW, PRINT_MASK } from '../buffers.js';

const GROUP = 10_000;
const ZEROS = 0x30303030;

/** For each number below GROUP, its digits' values, one an octet. */
const DIGITS = new Int32Array(GROUP);
for (let number = 1; number < GROUP; number++) DIGITS[number] = (DIGITS[(number / 10) | 0]! << 8) | (number % 10);

function putLeading(at: number, group: number): number {
  const digits = DIGITS[group]!;
  const spareBits = Math.clz32(digits | 1) & ~7;
  OUTPUT_VIEW.setInt32(at & PRINT_MASK, (digits | ZEROS) << spareBits);
  return at + 4 - (spareBits >> 3);
}

/** Puts a number of 32 bits at an offset of OUTPUT, and gives the offset after it. */
export function putNumber(at: number, value: number): number {
  const number = value >>> 0;
  if (number < GROUP) return putLeading(at, number & 0xffff);
  const high = (number / GROUP) >>> 0;
  const next = high < GROUP ? putLeading(at, high) : putNumber(at, high);
  OUTPUT_VIEW.setInt32(next & PRINT_MASK, DIGITS[(number - Math.imul(high, GROUP)) & 0xffff]! | ZEROS);
  return next + 4;
}
