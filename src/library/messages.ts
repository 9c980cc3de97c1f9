// The library's `decode` and `encode`. They check their arguments, since JavaScript can pass anything and the codecs trust
// their input.
import { ENCODINGS, type Encoding } from '../h248/codec.js';
import { decode as decodeBytes, encode as encodeMessage } from '../h248/codecs.js';
import { ErrorCode } from '../h248/error-codes.js';
import { DecodeError, EncodeError, excerpt } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';

/** The nested lists of a message, from the outermost in. */
const LISTS = ['transactions', 'actions', 'commands', 'descriptors'];

/**
 * The innermost item that is known to hold the fault, like `transactions[0].actions[2]`, or '' for none. The fault shows
 * when that item is alone in its list, and not when the list is empty.
 */
function faultPath(part: unknown, hasFault: (part: unknown) => boolean, [key, ...inner] = LISTS): string {
  const list = key && (part as Record<string, unknown> | null | undefined)?.[key];
  if (!Array.isArray(list)) return '';
  const hasFaultWith = (items: unknown[]): boolean => hasFault({ ...(part as object), [key!]: items });
  const index = hasFaultWith([]) ? -1 : list.findIndex((item) => hasFaultWith([item]));
  if (index < 0) return '';
  const rest = faultPath(list[index], (item) => hasFaultWith([item]), inner);
  return `${key}[${index}]${rest && `.${rest}`}`;
}

/** Decodes one message in any encoding, or throws a DecodeError. */
export function decode(bytes: Uint8Array): Message {
  if (typeof bytes !== 'object' || (bytes as Partial<Uint8Array> | null)?.length === undefined)
    throw new DecodeError(ErrorCode.messageSyntax, 0, 'a message must be a Buffer or a Uint8Array');
  return decodeBytes(bytes);
}

/** The bytes, or why there are none. */
function tryToEncode(message: unknown, encoding: Encoding): Buffer | EncodeError {
  try {
    return encodeMessage(message as Message, encoding);
  } catch (error) {
    if (error instanceof EncodeError) return error;
    if (!(error instanceof TypeError)) throw error;
    const reason = ENCODINGS.includes(encoding)
      ? `a part of the message is missing or of the wrong type: ${error.message}`
      : `the encoding ${excerpt(String(encoding))} is not one of ${ENCODINGS.join(', ')}`;
    return Object.assign(new EncodeError(reason), { cause: error });
  }
}

/** Encodes one message, or throws an EncodeError that tells which part of it has no form in that encoding. */
export function encode(message: Message, encoding: Encoding): Buffer {
  const result = tryToEncode(message, encoding);
  // The codec's result is part of a shared slab. The caller gets memory of its own, which it may transfer.
  if (!(result instanceof EncodeError)) return Buffer.from(new Uint8Array(result).buffer);
  const path = faultPath(message, (smaller) => {
    const again = tryToEncode(smaller, encoding);
    return again instanceof EncodeError && again.message === result.message;
  });
  if (path) result.message += ` (in ${path})`;
  throw result;
}
