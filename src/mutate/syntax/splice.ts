/** A copy with the octets from `start` to `end` replaced. A string stands for one octet a character. */
export function spliced(bytes: Uint8Array, start: number, end: number, insert: Uint8Array | string = ''): Buffer {
  const result = Buffer.allocUnsafe(bytes.length - (end - start) + insert.length);
  result.set(bytes.subarray(0, start));
  if (typeof insert === 'string') result.write(insert, start, 'latin1');
  else result.set(insert, start);
  result.set(bytes.subarray(end), start + insert.length);
  return result;
}

/** `count` copies, or as many as fit in `room` octets. */
export function repeated(part: Uint8Array, count: number, room = 50_000): Buffer {
  if (part.length === 0) return Buffer.alloc(0);
  return Buffer.alloc(part.length * Math.max(1, Math.min(count, Math.floor(room / part.length))), part);
}
