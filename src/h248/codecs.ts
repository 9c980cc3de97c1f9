import { BerCodec } from './ber/ber-codec.js';
import type { Codec, Encoding } from './codec.js';
import type { Message } from './model/message.js';
import { MC_REGISTRY } from './packages/registry.js';
import { TextCodec } from './text/text-codec.js';

export const CODECS: Readonly<Record<Encoding, Codec>> = {
  ber: new BerCodec(MC_REGISTRY),
  text: new TextCodec('text', MC_REGISTRY),
  compact: new TextCodec('compact', MC_REGISTRY),
};

/** BER starts with a SEQUENCE tag, and compact text with `!`. Either text codec reads any mix of tokens. */
export function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0x30) return 'ber';
  return bytes[0] === 0x21 ? 'compact' : 'text';
}

/** Decodes one message in any encoding, or throws a DecodeError. */
export function decode(bytes: Uint8Array): Message {
  return CODECS[encodingOf(bytes)].decode(bytes);
}

/** Encodes one message, or throws an EncodeError if some part of it has no form in that encoding. */
export function encode(message: Message, encoding: Encoding): Buffer {
  return CODECS[encoding].encode(message);
}
