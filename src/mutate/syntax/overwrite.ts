// Puts octets that no encoder writes in the place of a field. The field is found by encoding the message with two
// different values in it, so this reaches every field of the model in both encodings.
import type { Draft } from '../draft.js';
import { editedElement, element, elementsAround, type ElementEdit } from './ber-elements.js';
import { spliced } from './splice.js';

/** New content for the field, or in BER a change to its element or to one that many levels `up`. */
export type Overwrite = Uint8Array | { readonly up: number; readonly edit: ElementEdit };

export interface Marking {
  readonly markers: readonly [unknown, unknown];
  /** The characters that the field is made of in text. */
  readonly characters: Uint8Array;
}

function inBer(bytes: Buffer, at: number, content: Overwrite): Buffer {
  const chain = elementsAround(bytes, at);
  if (content instanceof Uint8Array) return editedElement(bytes, chain, (tag) => element(tag, content));
  return editedElement(bytes, chain.slice(0, chain.length - content.up), content.edit);
}

function inText(bytes: Buffer, at: number, characters: Uint8Array, content: Uint8Array): Buffer {
  let [start, end] = [at, at];
  while (start > 0 && characters[bytes[start - 1]!]) start--;
  while (end < bytes.length && characters[bytes[end]!]) end++;
  return spliced(bytes, start, end, content);
}

export function overwrite(draft: Draft, marking: Marking, content: Overwrite, mark: (marker: unknown) => void): void {
  const bytes = draft.encodedAfter(mark, marking.markers[0]);
  const other = draft.encodedAfter(mark, marking.markers[1]);
  let at = 0;
  while (at < bytes.length && bytes[at] === other[at]) at++;
  if (at === bytes.length) draft.bytes = bytes;
  else if (draft.codec.encoding === 'ber') draft.bytes = inBer(bytes, at, content);
  else draft.bytes = inText(bytes, at, marking.characters, content as Uint8Array);
}
