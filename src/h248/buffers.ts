// Decoding and encoding are synchronous and never nest, so each thread needs one buffer for each. They are constants
// because V8 then compiles their address and length into the code, which makes every access much cheaper. That holds
// only for a module's own unexported constants, so the modules with hot loops take an alias of what they import.
import { MAX_MESSAGE_BYTES } from './limits.js';

/**
 * A copy of the message being decoded. A zero octet follows it, so that a scan of text needs no test for the end.
 * BER uses the room after it to join the chunks of a string.
 */
export const INPUT: Buffer = Buffer.from(new ArrayBuffer(2 * MAX_MESSAGE_BYTES + 2));

const OUTPUT_MEMORY = new ArrayBuffer(MAX_MESSAGE_BYTES);
export const OUTPUT = new Uint8Array(OUTPUT_MEMORY);

export function outputView(start: number, end: number): Uint8Array {
  return new Uint8Array(OUTPUT_MEMORY, start, end - start);
}
