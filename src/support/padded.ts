/** Rounded up to a multiple of 4, as M3UA, SCTP and pcapng pad their parts. */
export function padded(length: number): number {
  return length + (-length & 3);
}
