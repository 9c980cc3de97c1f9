// HdrHistogram's compressed V2 encoding. The library's own misstates two header fields, and pads what it writes.
import { constants, deflateSync } from 'node:zlib';
import { bucketIndex } from '../results/histogram.js';
import type { Buckets } from '../results/records.js';

const COOKIE = 0x1c849313;
const COMPRESSED_COOKIE = 0x1c849314;
const HEADER_BYTES = 40;
const MAX_WORD_BYTES = 8;
const SIGNIFICANT_DIGITS = 3;
/** The same in every histogram where it can be, because some readers add them all to the first. */
const HIGHEST_TRACKABLE_US = 3_600_000_000;

/** Counts hardly repeat, so a search for matches finds little. Small tables are quick to set up for each line. */
const DEFLATE = { strategy: constants.Z_HUFFMAN_ONLY, memLevel: 5, windowBits: 9, chunkSize: 4000 };

/** ZigZag, then LEB128. */
function putWord(bytes: Buffer, at: number, word: number): number {
  let rest = word < 0 ? -2 * word - 1 : 2 * word;
  for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) bytes[at++] = 0x80 | (rest % 0x80);
  bytes[at] = rest;
  return at + 1;
}

/** In Base64. */
export function encodeHistogram({ valueSteps, counts }: Buckets): string {
  const bytes = Buffer.alloc(HEADER_BYTES + 2 * MAX_WORD_BYTES * counts.length);
  let end = HEADER_BYTES;
  let value = 0;
  for (let entry = 0, next = 0; entry < counts.length; entry++) {
    const index = bucketIndex((value += valueSteps[entry]!));
    // A negative word stands for that many empty buckets.
    if (index > next) end = putWord(bytes, end, index - next === 1 ? 0 : next - index);
    end = putWord(bytes, end, counts[entry]!);
    next = index + 1;
  }
  bytes.writeUInt32BE(COOKIE, 0);
  bytes.writeUInt32BE(end - HEADER_BYTES, 4);
  bytes.writeUInt32BE(SIGNIFICANT_DIGITS, 12);
  bytes.writeBigUInt64BE(1n, 16);
  bytes.writeBigUInt64BE(BigInt(Math.max(HIGHEST_TRACKABLE_US, 2 * value)), 24);
  bytes.writeDoubleBE(1, 32);
  const compressed = deflateSync(bytes.subarray(0, end), DEFLATE);
  const frame = Buffer.alloc(8);
  frame.writeUInt32BE(COMPRESSED_COOKIE, 0);
  frame.writeUInt32BE(compressed.length, 4);
  return Buffer.concat([frame, compressed]).toString('base64');
}
