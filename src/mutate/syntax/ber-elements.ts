// Reads and edits BER as plain tag-length-value elements. It accepts any octets, and never throws.
import { Tag } from '../../h248/ber/tag.js';
import { copyInto } from './splice.js';

/** This is a class because V8 would change a literal's hidden class at the first huge length. */
export class Element {
  constructor(
    readonly tag: number,
    /** The tag number, capped at MAX_NUMBER. */
    readonly number: number,
    readonly start: number,
    readonly lengthAt: number,
    /** The stated length, or undefined for the indefinite form. */
    readonly length: number | undefined,
    /** The content's start and end. The end is capped at the limit, and in the indefinite form is the limit. */
    readonly from: number,
    readonly end: number,
  ) {}
}

const LONG_TAG = 0x1f;
const MAX_NUMBER = 0xffff;
const INDEFINITE = 0x80;

/** Returns nothing if the header is cut short. */
export function elementAt(bytes: Uint8Array, start: number, limit: number = bytes.length): Element | undefined {
  if (start + 2 > limit) return undefined;
  let at = start;
  const tag = bytes[at++]!;
  let number = tag & LONG_TAG;
  if (number === LONG_TAG) {
    number = 0;
    do number = Math.min(128 * number + (bytes[at]! & 0x7f), MAX_NUMBER);
    while (bytes[at++]! & 0x80 && at < limit);
    if (at === limit) return undefined;
  }
  const lengthAt = at;
  const first = bytes[at++]!;
  let length = first === INDEFINITE ? undefined : first;
  if (first > INDEFINITE) {
    const from = at + first - INDEFINITE;
    if (from > limit) return undefined;
    for (length = 0; at < from; at++) length = 256 * length + bytes[at]!;
  }
  const end = length === undefined || length > limit - at ? limit : at + (length | 0);
  return new Element(tag, number, start, lengthAt, length, at, end);
}

const isEndOfContents = ({ tag, length }: Element): boolean => tag === 0 && length === 0;

/** Finds the start of the next element. The indefinite form needs a walk to the end-of-contents octets. */
function after(bytes: Uint8Array, { length, from, end }: Element): number {
  if (length !== undefined) return end;
  let at = from;
  for (let open = 1; open > 0;) {
    const inner = elementAt(bytes, at, end);
    if (!inner) return end;
    if (inner.length === undefined) open++;
    else if (isEndOfContents(inner)) open--;
    at = inner.length === undefined ? inner.from : inner.end;
  }
  return at;
}

export function membersOf(bytes: Uint8Array, { tag, length, from, end }: Element): Element[] {
  const members: Element[] = [];
  if (!(tag & Tag.constructed)) return members;
  for (let at = from, member; (member = elementAt(bytes, at, end)); at = after(bytes, member)) {
    if (length === undefined && isEndOfContents(member)) break;
    members.push(member);
  }
  return members;
}

/** Returns the element that an OCTET STRING wraps (H.248.1 A.2). */
function wrappedIn(bytes: Uint8Array, { tag, from, end }: Element): Element | undefined {
  const inner = tag === Tag.octetString ? elementAt(bytes, from, end) : undefined;
  return inner && inner.length === end - inner.from ? inner : undefined;
}

export function childrenOf(bytes: Uint8Array, parent: Element): Element[] {
  const inner = wrappedIn(bytes, parent);
  return inner ? [inner] : membersOf(bytes, parent);
}

/** Follows child indexes down from the outermost element. An index past the end selects the last child. */
export function descend(bytes: Uint8Array, indexes: readonly number[]): Element[] {
  const chain: Element[] = [];
  for (let parent = elementAt(bytes, 0); parent;) {
    if (chain.push(parent) > indexes.length) break;
    const { tag, from, end }: Element = parent;
    parent = tag & Tag.constructed ? elementAt(bytes, from, end) : wrappedIn(bytes, parent);
    for (let left = indexes[chain.length - 1]!; parent && left > 0; left--)
      parent = elementAt(bytes, after(bytes, parent), end) ?? parent;
  }
  return chain;
}

/** Returns the elements whose content includes this offset, outermost first. */
export function elementsAround(bytes: Uint8Array, offset: number): Element[] {
  const around: Element[] = [];
  for (let next = elementAt(bytes, 0), limit = bytes.length; next && next.from <= offset;) {
    const isAround = next.end > offset;
    if (isAround) {
      around.push(next);
      if (!(next.tag & Tag.constructed)) break;
      limit = next.end;
    }
    next = elementAt(bytes, isAround ? next.from : next.end, limit);
  }
  return around;
}

export function lengthSize(length: number): number {
  let size = 1;
  if (length >= INDEFINITE) for (let rest = length; rest >= 1; rest /= 256) size++;
  return size;
}

/** Returns the offset after the length. */
export function writeLength(bytes: Uint8Array, at: number, length: number, size: number): number {
  bytes[at] = size === 1 ? length : INDEFINITE + size - 1;
  for (let index = size - 1, rest = length; index > 0; index--, rest = Math.floor(rest / 256))
    bytes[at + index] = rest % 256;
  return at + size;
}

/** `length` is the stated length, and `size` is the number of octets that state it. */
export function element(
  tag: number,
  content: Uint8Array,
  length: number = content.length,
  size: number = lengthSize(length),
): Buffer {
  const bytes = Buffer.allocUnsafe(1 + size + content.length);
  bytes[0] = tag;
  copyInto(bytes, writeLength(bytes, 1, length, size), content, 0, content.length);
  return bytes;
}

/** Returns a copy with whole elements replaced. Enclosing lengths shift equally, so a wrong one stays wrong. */
export function spliceElements(
  bytes: Uint8Array,
  start: number,
  end: number,
  replacement: Uint8Array,
  around: readonly Element[] = elementsAround(bytes, start),
): Buffer {
  /** Each changed length adds three numbers, innermost first: its depth, new value and new size. */
  const changed: number[] = [];
  let growth = replacement.length - (end - start);
  for (let depth = around.length; depth-- > 0;) {
    const { lengthAt, length, from } = around[depth]!;
    if (length === undefined || length + growth < 0 || length > Number.MAX_SAFE_INTEGER) continue;
    const oldSize = from - lengthAt;
    const size = Math.max(lengthSize(length + growth), oldSize > lengthSize(length) ? oldSize : 1);
    changed.push(depth, length + growth, size);
    growth += size - oldSize;
  }
  const result = Buffer.allocUnsafe(bytes.length + growth);
  let read = 0;
  let written = 0;
  for (let at = changed.length - 3; at >= 0; at -= 3) {
    const { lengthAt, from } = around[changed[at]!]!;
    written = writeLength(result, copyInto(result, written, bytes, read, lengthAt), changed[at + 1]!, changed[at + 2]!);
    read = from;
  }
  written = copyInto(result, written, bytes, read, start);
  written = copyInto(result, written, replacement, 0, replacement.length);
  copyInto(result, written, bytes, end, bytes.length);
  return result;
}

export type ElementEdit = (tag: number, content: Uint8Array) => Uint8Array;

/** Returns a copy with the last element of the chain edited. */
export function editedElement(bytes: Buffer, chain: readonly Element[], edit: ElementEdit): Buffer {
  if (chain.length === 0) return bytes;
  const { tag, start, from, end } = chain[chain.length - 1]!;
  return spliceElements(bytes, start, end, edit(tag, bytes.subarray(from, end)), chain.slice(0, -1));
}

export function integerOctets(number: bigint): Buffer {
  const octets: number[] = [];
  let rest = number;
  for (; rest > 127n || rest < -128n; rest >>= 8n) octets.push(Number(rest & 0xffn));
  return Buffer.from([...octets, Number(rest & 0xffn)].reverse());
}
