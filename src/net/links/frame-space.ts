import { Views } from '../../h248/buffers.js';

/** The thread's buffer for building frames. It fits the largest. */
export const FRAME_SPACE = new Uint8Array(0x10000 + 64);
const HEADS = new Views(FRAME_SPACE.buffer, 'from', 0);

/** Gives the first bytes of a buffer, and in FRAME_SPACE allocates nothing. */
export function headOf(bytes: Uint8Array, length: number): Uint8Array {
  return bytes === FRAME_SPACE ? HEADS.of(length) : bytes.subarray(0, length);
}
