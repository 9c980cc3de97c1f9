/** A gateway's TDM groups. Sets of timeslots in one group are masks of 32 bits. */
export interface Trunks {
  type: 'E1' | 'T1';
  /** The PCM number of the first group. The others follow it. */
  first: number;
  count: number;
}

/** Timeslots 1 to 31 of an E1, whose timeslot 0 is its framing, or 1 to 24 of a T1. */
export function allTimeslots({ type }: Trunks): number {
  return type === 'E1' ? ~1 : 0x01fffffe;
}

export function hasGroup({ first, count }: Trunks, pcm: number): boolean {
  return pcm >= first && pcm < first + count;
}

/** The mask of one circuit, or of the whole group. It is 0 if there is no such circuit or group. */
export function maskOf(trunks: Trunks, pcm: number, timeslot?: number): number {
  return hasGroup(trunks, pcm) ? allTimeslots(trunks) & (timeslot === undefined ? -1 : 1 << timeslot) : 0;
}

export function lowestTimeslot(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

export function timeslotsIn(mask: number): number[] {
  const timeslots: number[] = [];
  for (let rest = mask; rest !== 0; rest &= rest - 1) timeslots.push(lowestTimeslot(rest));
  return timeslots;
}

export function circuitsPerGroup({ type }: Trunks): number {
  return type === 'E1' ? 31 : 24;
}

/** Returns the circuit at `index`, wrapping round after the last. */
export function circuitAt(trunks: Trunks, index: number): { pcm: number; timeslot: number } {
  const perGroup = circuitsPerGroup(trunks);
  return { pcm: trunks.first + (Math.floor(index / perGroup) % trunks.count), timeslot: 1 + (index % perGroup) };
}
