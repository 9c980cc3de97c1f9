import { BerCodec } from './ber/ber-codec.js';
import type { Codec, Encoding } from './codec.js';
import type { Message } from './model/message.js';
import { BUILT_IN_PACKAGES, MC_REGISTRY, PackageRegistry } from './packages/registry.js';
import type { PackageSpec } from './packages/spec.js';
import { MC_NAMES, Naming, type NamePatterns } from './text/naming.js';
import { TextCodec } from './text/text-codec.js';

export interface Codecs extends Readonly<Record<Encoding, Codec>> {
  readonly packages: PackageRegistry;
}

function codecsOf(packages: PackageRegistry, naming?: Naming): Codecs {
  return {
    ber: new BerCodec(packages),
    text: new TextCodec('text', packages, naming),
    compact: new TextCodec('compact', packages, naming),
    packages,
  };
}

export const CODECS = codecsOf(MC_REGISTRY);

/** Returns codecs that also know the user's packages. One with a built-in name or id extends or overrides that package. */
export function codecsWith(own: readonly PackageSpec[], names: NamePatterns = MC_NAMES): Codecs {
  const isRenamed = names.circuit !== MC_NAMES.circuit || names.ephemeral !== MC_NAMES.ephemeral;
  if (own.length === 0 && !isRenamed) return CODECS;
  return codecsOf(new PackageRegistry([...BUILT_IN_PACKAGES, ...own]), isRenamed ? new Naming(names) : undefined);
}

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
