import type { Codec } from '../h248/codec.js';
import { DecodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';

/** Nothing, if the bytes are no message. */
export function decoded(codec: Codec, bytes: Uint8Array): Message | undefined {
  try {
    return codec.decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
