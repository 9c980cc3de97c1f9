import type { Codecs } from '../h248/codecs.js';

/** Shorter forms of a message, boldest first. Start again from the first one that still fails. */
export function* shrinkCandidates(bytes: Uint8Array, codecs?: Codecs): Generator<Uint8Array> {
  void codecs;
  for (let size = bytes.length >> 1; size > 0; size >>= 1) {
    for (let at = 0; at < bytes.length; at += size)
      yield Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + size)]);
  }
}
