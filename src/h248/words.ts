import { INPUT, INPUT_VIEW } from './buffers.js';

const SLOT_BITS = 11;
/** Octets are compared eight at a time, as a double. */
const CHUNK = 8;
const CHUNKS = 4;

/** Each key is a short word's octets, with its length in the unused bytes. */
const shortKeys = new Int32Array(2 << SLOT_BITS);
const shortWords = new Array<string>(1 << SLOT_BITS).fill('');
/** Holds each word's first and last chunk and, if those leave a gap, the two next to them. They may overlap. */
const chunks = new Float64Array(CHUNKS << SLOT_BITS);
const lengths = new Uint8Array(1 << SLOT_BITS);
const longWords = new Array<string>(1 << SLOT_BITS).fill('');

function slotOf(first: number, second: number): number {
  const hash = Math.imul(first, 0x85ebca6b) ^ second;
  return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function textAt(start: number, end: number): string {
  return INPUT.toString('latin1', start, end);
}

function shortWordAt(start: number, length: number): string {
  const spare = 32 - 8 * (length & 3);
  const head = INPUT_VIEW.getInt32(start, true);
  const first = length < 4 ? head << spare : head;
  const second = length > 4 ? (INPUT_VIEW.getInt32(start + 4, true) << spare) | length : length;
  const slot = slotOf(first, second);
  if (shortKeys[2 * slot] === first && shortKeys[2 * slot + 1] === second) return shortWords[slot]!;
  shortKeys[2 * slot] = first;
  shortKeys[2 * slot + 1] = second;
  return (shortWords[slot] = textAt(start, start + length));
}

/** Stores zero as NaN, because zero equals minus zero although their bits differ. Such a word always misses. */
function keepChunk(chunk: number, at: number): void {
  chunks[chunk] = INPUT_VIEW.getFloat64(at, true) || NaN;
}

function keepLong(slot: number, start: number, end: number): string {
  const first = slot * CHUNKS;
  keepChunk(first, start);
  keepChunk(first + 1, end - CHUNK);
  if (end - start > 2 * CHUNK) {
    keepChunk(first + 2, start + CHUNK);
    keepChunk(first + 3, end - 2 * CHUNK);
  }
  lengths[slot] = end - start;
  return (longWords[slot] = textAt(start, end));
}

/**
 * Returns the Latin-1 text between two offsets of INPUT. Peers repeat the same few names and values, so recent ones are
 * cached, which saves both making the string and hashing it.
 */
export function wordAt(start: number, end: number): string {
  const length = end - start;
  if (length <= 0 || length > CHUNKS * CHUNK) return textAt(start, end);
  if (length < CHUNK) return shortWordAt(start, length);
  const last = end - CHUNK;
  const middle = INPUT_VIEW.getInt32(start + (length >> 1) - 2, true);
  const slot = slotOf(
    INPUT_VIEW.getInt32(last + 4, true),
    (INPUT_VIEW.getInt32(last, true) + Math.imul(middle, 31) + length) | 0,
  );
  const first = slot * CHUNKS;
  const isKept =
    lengths[slot] === length &&
    chunks[first] === INPUT_VIEW.getFloat64(start, true) &&
    chunks[first + 1] === INPUT_VIEW.getFloat64(last, true) &&
    (length <= 2 * CHUNK ||
      (chunks[first + 2] === INPUT_VIEW.getFloat64(start + CHUNK, true) &&
        chunks[first + 3] === INPUT_VIEW.getFloat64(last - CHUNK, true)));
  return isKept ? longWords[slot]! : keepLong(slot, start, end);
}
