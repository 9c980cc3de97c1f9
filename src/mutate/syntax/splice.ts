/** Up to this many octets, a loop is faster than making a view to copy from. */
const SHORT = 96;
/** Repetition stops at about this many octets, so that the message still fits a datagram. */
export const ROOM = 50_000;

/** Returns the offset in `target` after the copy. */
export function copyInto(target: Uint8Array, at: number, source: Uint8Array, start: number, end: number): number {
  if (end - start > SHORT) target.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
  else for (let index = start; index < end; index++) target[at + index - start] = source[index]!;
  return at + end - start;
}

/** Returns a copy with the octets from `start` to `end` replaced. A string is written as Latin-1. */
export function spliced(bytes: Uint8Array, start: number, end: number, insert: Uint8Array | string = ''): Buffer {
  const { length } = insert;
  const result = Buffer.allocUnsafe(bytes.length - (end - start) + length);
  copyInto(result, 0, bytes, 0, start);
  if (typeof insert !== 'string') copyInto(result, start, insert, 0, length);
  else if (length > 0) result.write(insert, start, 'latin1');
  copyInto(result, start + length, bytes, end, bytes.length);
  return result;
}

export function joined(first: Uint8Array, second: Uint8Array): Buffer {
  return spliced(first, first.length, first.length, second);
}

export function repeated(part: Uint8Array, count: number): Buffer {
  if (part.length === 0) return Buffer.alloc(0);
  return Buffer.allocUnsafe(part.length * Math.max(1, Math.min(count, Math.floor(ROOM / part.length)))).fill(part);
}
