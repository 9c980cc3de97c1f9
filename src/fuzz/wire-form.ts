import type { Codec } from '../h248/codec.js';
import { DecodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';
import { formatMid, type Mid } from '../h248/model/mid.js';
import { elementAt } from '../mutate/syntax/ber-elements.js';

export function spellMid(codec: Codec, mid: Mid): Buffer {
  if (codec.encoding !== 'ber') return Buffer.from(formatMid(mid), 'latin1');
  const header = codec.encodeHeader({ version: 1, mid });
  return header.subarray(elementAt(header, elementAt(header, 0)!.end)!.from);
}

/** In BER the result includes the tag and length. */
export function spellId(codec: Codec, id: number): Buffer {
  if (codec.encoding !== 'ber') return Buffer.from(String(id));
  const octets = [id % 256];
  for (let rest = Math.floor(id / 256); rest > 0 || octets[0]! > 0x7f; rest = Math.floor(rest / 256))
    octets.unshift(rest % 256);
  return Buffer.of(0x80, octets.length, ...octets);
}

export function decoded(codec: Codec, bytes: Uint8Array): Message | undefined {
  try {
    return codec.decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
