// BER as nested elements, whatever they mean. It reads as far as the octets make sense, and never throws.
import { Tag } from '../../h248/ber/tag.js';

export interface Element {
  readonly tag: number;
  readonly start: number;
  /** Where the content starts. */
  readonly from: number;
  readonly end: number;
}

const INDEFINITE = 0x80;

/** An element of indefinite length is taken to reach the end of what encloses it. */
export function elementsIn(bytes: Uint8Array, start: number, limit: number): Element[] {
  const elements: Element[] = [];
  while (start + 2 <= limit) {
    const first = bytes[start + 1]!;
    const from = start + 2 + (first < INDEFINITE ? 0 : first - INDEFINITE);
    let length = first < INDEFINITE ? first : first === INDEFINITE ? limit - from : 0;
    for (let at = start + 2; at < from && at < limit; at++) length = length * 256 + bytes[at]!;
    if (from + length > limit) break;
    elements.push({ tag: bytes[start]!, start, from, end: from + length });
    start = from + length;
  }
  return elements;
}

/** The members of a constructed element, or the one element that an OCTET STRING wraps (H.248.1 A.2). */
export function childrenOf(bytes: Uint8Array, { tag, from, end }: Element): Element[] {
  if (tag & Tag.constructed) return elementsIn(bytes, from, end);
  const inner = tag === Tag.octetString ? elementsIn(bytes, from, end) : [];
  return inner.length === 1 && inner[0]!.end === end ? inner : [];
}

/** The elements from the outermost down, as far as `choose` gives the index of a child. */
export function descend(
  bytes: Uint8Array,
  choose: (children: Element[], parent: Element | undefined, depth: number) => number,
): Element[] {
  const chain: Element[] = [];
  for (let children = elementsIn(bytes, 0, bytes.length); ;) {
    const child = children[choose(children, chain.at(-1), chain.length)];
    if (!child) return chain;
    chain.push(child);
    children = childrenOf(bytes, child);
  }
}

export const headerSize = (length: number): number =>
  length < 0x80 ? 2 : length < 0x100 ? 3 : length < 0x10000 ? 4 : 5;

/** Gives the place after it. */
export function writeHeader(bytes: Uint8Array, at: number, tag: number, length: number): number {
  const size = headerSize(length);
  bytes[at] = tag;
  bytes[at + 1] = size === 2 ? length : INDEFINITE + size - 2;
  for (let index = 2; index < size; index++) bytes[at + index] = length >>> (8 * (size - 1 - index));
  return at + size;
}

export function element(tag: number, content: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(headerSize(content.length) + content.length);
  bytes.set(content, writeHeader(bytes, 0, tag, content.length));
  return bytes;
}

/** A copy with other octets in place of the last element of the chain, and the right lengths around them. */
export function replaced(bytes: Uint8Array, chain: readonly Element[], replacement: Uint8Array): Buffer {
  const target = chain.at(-1)!;
  const lengths = chain.map(() => 0);
  let growth = replacement.length - (target.end - target.start);
  for (let depth = chain.length - 1; depth-- > 0;) {
    const { start, from, end } = chain[depth]!;
    lengths[depth] = end - from + growth;
    growth += headerSize(lengths[depth]!) - (from - start);
  }
  const result = Buffer.allocUnsafe(bytes.length + growth);
  let [read, written] = [0, 0];
  for (let depth = 0; depth < chain.length; depth++) {
    const { tag, start, from } = chain[depth]!;
    while (read < start) result[written++] = bytes[read++]!;
    if (depth < chain.length - 1) written = writeHeader(result, written, tag, lengths[depth]!);
    read = from;
  }
  result.set(replacement, written);
  result.set(bytes.subarray(target.end), written + replacement.length);
  return result;
}

/** The content of an INTEGER of any size. */
export function integerOctets(number: bigint): Buffer {
  const octets: number[] = [];
  let rest = number;
  for (; rest > 127n || rest < -128n; rest >>= 8n) octets.push(Number(rest & 0xffn));
  return Buffer.from([...octets, Number(rest & 0xffn)].reverse());
}
