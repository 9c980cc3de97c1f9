// Shortens a message for the minimiser: first by its fields, then by its syntax, then by its octets.
import { CODECS, encodingOf, type Codecs } from '../h248/codecs.js';
import { DecodeError, EncodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';
import { Char } from '../h248/text/characters.js';
import { formOf, messageShape, type Fields, type ValueShape } from './model/shape.js';
import { childrenOf, editedElement, element, elementAt, type Element } from './syntax/ber-elements.js';
import { spliced } from './syntax/splice.js';
import { itemEnd, startsItem, tokensOf } from './syntax/text-tokens.js';

/** This limits the pieces of each size that are cut from one list or string, and the places that are tried. */
const MAX_PIECES = 32;
/** Past the first depth, an element with only one child is skipped. Past the second, nothing is tried. */
const USUAL_DEPTH = 24;
const MAX_DEPTH = 300;
const MAX_OCTET_PIECES = 256;

/** Yields ranges to remove: all, each half, each quarter and so on. If they are too many, it yields only the ends. */
function* stretches(length: number, maxPieces: number = MAX_PIECES): Generator<[start: number, end: number]> {
  for (let size = length; size > 0; size = size === 1 ? 0 : Math.ceil(size / 2)) {
    const step = length / size > maxPieces ? length - size : size;
    for (let end = length; end > 0; end -= step) yield [Math.max(0, end - size), end];
  }
}

function* shorterValues(shape: ValueShape, value: unknown): Generator<unknown> {
  if (shape.of === 'list') {
    const elements = value as unknown[];
    for (const [start, end] of stretches(elements.length)) yield elements.toSpliced(start, end - start);
    for (const [index, each] of elements.slice(0, MAX_PIECES).entries())
      for (const shorter of shorterValues(shape.element, each)) yield elements.with(index, shorter);
  } else if (shape.of === 'record') {
    const record = value as Fields;
    const slots = formOf(shape, record)?.slots.filter(({ key }) => record[key] !== undefined && key !== 'mid') ?? [];
    for (const { key, isOptional } of slots) if (isOptional) yield { ...record, [key]: undefined };
    for (const { key, shape: inner } of slots)
      for (const shorter of shorterValues(inner, record[key])) yield { ...record, [key]: shorter };
  } else if (['characters', 'octets', 'value', 'reasonValue'].includes(shape.of)) {
    const [key, text] =
      typeof value === 'string' ? [undefined, value] : Object.entries(value as Record<string, string>)[0]!;
    if (text.length <= 8) return;
    for (const [start, end] of stretches(text.length, 1)) {
      const shorter = text.slice(0, start) + text.slice(end);
      yield key === undefined ? shorter : { [key]: shorter };
    }
  }
}

function* byMeaning(bytes: Buffer, codecs: Codecs): Generator<Buffer> {
  const codec = codecs[encodingOf(bytes)];
  let message: Message;
  try {
    message = codec.decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return;
    throw error;
  }
  for (const shorter of shorterValues(messageShape(codec.encoding !== 'ber'), message)) {
    try {
      yield codec.encode(shorter as Message);
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error;
    }
  }
}

function* byElements(bytes: Buffer, chain: Element[]): Generator<Buffer, void> {
  const own = chain.at(-1)!;
  const children = childrenOf(bytes, own);
  if (chain.length > MAX_DEPTH) return;
  if (chain.length > USUAL_DEPTH && children.length === 1) return yield* byElements(bytes, [...chain, children[0]!]);
  const content = bytes.subarray(own.from, own.end);
  const without = (start: number, end: number): Buffer =>
    editedElement(bytes, chain, () => element(own.tag, spliced(content, start, end)));
  if (children.length === 0 && content.length > 8)
    for (const [start, end] of stretches(content.length, 1)) yield without(start, end);
  for (const [start, end] of stretches(children.length))
    yield without(children[start]!.start - own.from, children[end - 1]!.end - own.from);
  // If an element is nested in others with the same tag, an inner one replaces the outermost.
  const inner: Element[] = [];
  for (let [next] = children; next?.tag === own.tag; next = elementAt(bytes, next.from, next.end)) inner.push(next);
  for (let depth = inner.length; depth > 0; depth >>= 1)
    yield editedElement(bytes, chain, () => bytes.subarray(inner[depth - 1]!.start, inner[depth - 1]!.end));
  for (const child of children.slice(0, MAX_PIECES)) yield* byElements(bytes, [...chain, child]);
}

function* byItems(bytes: Buffer): Generator<Buffer> {
  const tokens = tokensOf(bytes);
  for (let index = 0, tried = 0; index < tokens.length && tried < 2 * MAX_PIECES; index++) {
    if (!startsItem(bytes, tokens, index)) continue;
    tried++;
    const last = itemEnd(bytes, tokens, index);
    const [before, after] = [tokens[index - 1]!, tokens[last + 1]];
    if (after && bytes[after.start] === Char.comma) yield spliced(bytes, tokens[index]!.start, after.end);
    else yield spliced(bytes, bytes[before.start] === Char.comma ? before.start : before.end, tokens[last]!.end);
  }
}

function* allCandidates(bytes: Buffer, codecs: Codecs): Generator<Buffer> {
  yield* byMeaning(bytes, codecs);
  const outermost = encodingOf(bytes) === 'ber' ? elementAt(bytes, 0) : undefined;
  yield* outermost ? byElements(bytes, [outermost]) : byItems(bytes);
  for (const [start, end] of stretches(bytes.length, bytes.length > MAX_OCTET_PIECES ? MAX_PIECES : MAX_OCTET_PIECES))
    yield spliced(bytes, start, end);
}

/**
 * Yields shorter forms of a message, the largest cuts first. The caller starts again from the first that still fails.
 */
export function* shrinkCandidates(bytes: Uint8Array, codecs: Codecs = CODECS): Generator<Uint8Array> {
  const seen = new Set<string>();
  for (const candidate of allCandidates(Buffer.from(bytes), codecs)) {
    if (candidate.length >= bytes.length) continue;
    const key = candidate.toString('latin1');
    if (!seen.has(key)) yield candidate;
    seen.add(key);
  }
}
