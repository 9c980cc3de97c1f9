import { INPUT } from './buffers.js';

const SLOT_BITS = 11;
const MAX_LENGTH = 32;

const bytes = INPUT;
const input = new DataView(INPUT.buffer);
const kept = new DataView(new ArrayBuffer(MAX_LENGTH << SLOT_BITS));
const lengths = new Uint8Array(1 << SLOT_BITS);
const words = new Array<string>(1 << SLOT_BITS).fill('');

/** The last 1 to 4 characters of a word as one number. */
function tailOf(at: number, end: number): number {
  return input.getInt32(at, true) << (32 - 8 * (end - at));
}

/**
 * The text between two offsets of INPUT, one character an octet. Peers use the same few names and values over and
 * over, so recent ones are remembered: that saves making the string, and hashing it whenever it is then looked up.
 */
export function wordAt(start: number, end: number): string {
  const length = end - start;
  if (length <= 0 || length > MAX_LENGTH) return bytes.toString('latin1', start, end);
  const last = start + ((length - 1) & ~3);
  const tail = tailOf(last, end);
  let hash = tail;
  for (let at = start; at < last; at += 4) hash = (Math.imul(hash, 31) + input.getInt32(at, true)) | 0;
  const slot = Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> (32 - SLOT_BITS);
  const shift = slot * MAX_LENGTH - start;
  let differences = (lengths[slot]! ^ length) | (kept.getInt32(last + shift, true) ^ tail);
  for (let at = start; at < last; at += 4) differences |= kept.getInt32(at + shift, true) ^ input.getInt32(at, true);
  if (differences === 0) return words[slot]!;
  for (let at = start; at < last; at += 4) kept.setInt32(at + shift, input.getInt32(at, true), true);
  kept.setInt32(last + shift, tail, true);
  lengths[slot] = length;
  return (words[slot] = bytes.toString('latin1', start, end));
}
